"""Recipes, classifiers, search, smoothing, recalibration and metrics."""
