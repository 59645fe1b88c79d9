"""Plain data and the few helpers that every layer needs."""
