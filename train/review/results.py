"""What a run leaves beside its weights: the estimate, the doubtful labels and the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from wearseg.decoding import DecodeConfig
from wearseg.scoring import score
from wearseg.segments import Segment
from wearseg.support.console import say
from wearseg.support.files import write_json

from ..options import Options
from ..tuning.held_out import HeldOut
from .doubts import find_doubts, write_review
from .people import people_sections
from .report import describe, write_report


def write_results(
    options: Options,
    classes: tuple[str, ...],
    held_out: Sequence[HeldOut],
    config: DecodeConfig,
    found: Mapping[str, list[Segment]],
    paths: Mapping[str, Path],
) -> None:
    """`found` holds the segments of people on whom neither network nor settings were fitted; it may be empty."""
    result, sections = None, []
    if found:
        result = score(found, {person.user: person.truth for person in held_out})
        write_json(options.out / "holdout_score.json", result.as_dict())
        say(describe(result, len({one.person for one in held_out})))
    if held_out:
        doubts = find_doubts(held_out, classes, config)
        say(f"{len(doubts)} labels are worth a second look: {write_review(options.out / 'review.csv', doubts)}")
        sections = people_sections(held_out, found, doubts, classes, config, paths, options)
    write_report(options.out, classes, held_out, config, result, sections)
