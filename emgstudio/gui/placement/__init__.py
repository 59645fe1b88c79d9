"""The Placement tab of the Set up page."""
