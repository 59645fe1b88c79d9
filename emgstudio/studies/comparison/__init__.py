"""Features, classifiers and window lengths, compared over sessions."""
