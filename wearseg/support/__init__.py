"""Plumbing that knows nothing of sensors: files, text, tables, workers, the console and flags."""
