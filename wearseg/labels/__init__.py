"""Labels and submissions: sheets -> rows -> each person's segments -> matched to the recordings."""

from wearseg.labels.diagnosis import warn_of_mismatch
from wearseg.labels.matching import keep_recorded, match_labels, pair_with_files, warn_of_offsets, warn_of_unmatched
from wearseg.labels.reading import read_labels, read_submission
from wearseg.support.zones import parse_time_zone

__all__ = [
    "keep_recorded",
    "match_labels",
    "pair_with_files",
    "parse_time_zone",
    "read_labels",
    "read_submission",
    "warn_of_mismatch",
    "warn_of_offsets",
    "warn_of_unmatched",
]
