"""The Study page: repeatability studies, and the comparison of methods."""
