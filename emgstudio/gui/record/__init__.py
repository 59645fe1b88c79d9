"""The Record page and the subject's window."""
