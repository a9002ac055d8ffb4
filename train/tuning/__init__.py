"""Choosing the post-processing from predictions for people whom a network never saw."""
