"""The live path: feed, cue schedule, recorder, online relabelling and prediction."""
