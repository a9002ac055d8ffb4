"""The way back from steady time to the person's own clock."""

from wearseg.reading.local_time import describe_changes, local_ms, local_text

__all__ = ["describe_changes", "local_ms", "local_text"]
