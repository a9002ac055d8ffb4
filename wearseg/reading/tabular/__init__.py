"""Delimited text to arrays, a whole block at a time. The text formats share it."""
