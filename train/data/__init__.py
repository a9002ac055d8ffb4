"""From a labelled folder to cached signal and features."""
