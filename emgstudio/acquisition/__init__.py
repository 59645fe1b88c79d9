"""The live path: reader, cue schedule, recorder, online relabelling and prediction."""
