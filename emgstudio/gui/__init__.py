"""The application's window: a folder per page, and shared widgets."""
