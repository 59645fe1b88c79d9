"""The Review page, with import and export."""
