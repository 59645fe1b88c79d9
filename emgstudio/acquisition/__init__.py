"""The live path: reading a source, the cue schedule, the recorder, live prediction and the control tests."""
