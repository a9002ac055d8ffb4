"""Running a model on people, and judging it: scores, thresholds, the radio simulation and the report."""
