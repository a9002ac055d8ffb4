"""Judging a run: its report, its labels, and what each part is worth."""
