"""The workspace, session folders and model files."""
