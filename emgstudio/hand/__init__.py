"""The posable hand, its renderer and cue media."""
