"""Keeping a model right as the signal drifts: recalibration, and telling when it is due."""
