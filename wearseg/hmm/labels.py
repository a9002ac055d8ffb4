"""The labels that `--labels` gives for the recordings of a command."""

from argparse import Namespace

from wearseg.hmm.kinds import recording_paths
from wearseg.labels import read_labels
from wearseg.reading.options import reading_options
from wearseg.reading.recording import user_id_of
from wearseg.segments import Segment
from wearseg.support.console import warn
from wearseg.support.flags import label_options


def given_labels(args: Namespace) -> dict[str, list[Segment]]:
    """Each person's segments; none without `--labels`."""
    if not args.labels:
        if args.id_alias_file:
            warn(f"warning: {args.id_alias_file} is not used without --labels")
        return {}
    reading = reading_options(args)
    recordings = {user_id_of(path): path for path in recording_paths(args.data, reading)[0]}
    return read_labels(args.labels, **label_options(args), recordings=recordings, reading=reading)
