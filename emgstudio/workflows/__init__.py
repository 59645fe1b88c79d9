"""Whole jobs on the workspace, as the window's worker process and the command line run them."""
