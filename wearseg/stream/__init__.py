"""Segments from a live signal, by the same reader, features, network and decoder as a file's.

samples -> batches -> windows -> history -> decoded segments -> changes
                                        \\-> early bouts ------/
"""

from wearseg.stream.changes import Change
from wearseg.stream.stream import Stream

__all__ = ["Change", "Stream"]
