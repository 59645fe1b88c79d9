"""Surface-EMG experiments from the first cue to the exported file."""

__version__ = "0.1.0"
