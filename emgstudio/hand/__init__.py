"""Playing the videos and pictures that cue a movement."""
