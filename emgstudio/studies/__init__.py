"""Repeatability studies, method comparison and their reports."""
