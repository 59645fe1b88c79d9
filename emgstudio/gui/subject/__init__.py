"""The subject's page."""
