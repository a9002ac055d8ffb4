"""Write segments as tasks for Label Studio, where they show as predictions that can be corrected."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from wearseg.errors import WearsegError
from wearseg.labels import read_submission
from wearseg.labels.label_studio import labelling_config, task_of
from wearseg.reading.folder import find_recordings
from wearseg.reading.options import reading_options
from wearseg.reading.recording import read_recording
from wearseg.segments import SPORTS, with_known_users
from wearseg.support.console import say, warn
from wearseg.support.files import check_outputs, write_text
from wearseg.support.flags import add_reading_options
from wearseg.support.ledger import listed


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("wearseg label-studio", description=__doc__)
    add = parser.add_argument
    add("segments", type=Path, metavar="SEGMENTS", help="the runner's workbook or CSV file, or a table of labels")
    add("--data-dir", type=Path, required=True, metavar="DIR", help="the recordings")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for tasks.json and config.xml")
    add("--classes", nargs="+", metavar="NAME", help="further classes to offer, beside those in SEGMENTS")
    add_reading_options(parser)
    args = parser.parse_args(argv)
    options = reading_options(args)
    files = find_recordings(args.data_dir, options)
    tasks_path, config_path = args.out / "tasks.json", args.out / "config.xml"
    check_outputs([tasks_path, config_path], [args.segments])
    read = read_submission(args.segments, time_zone=args.time_zone, classes=args.classes, date_order=args.date_order)
    segments = with_known_users(read, files)
    if absent := sorted(segments.keys() - files.keys()):
        warn(f"warning: {args.segments}: not used, as they have no recording in {args.data_dir}: {listed(absent)}")

    for error in files.skipped:
        warn(f"skipped {error}")
    tasks = []
    for user, path in files.paths.items():
        try:
            tasks.append(task_of(read_recording(path, options=options), user, segments.get(user, [])))
        except WearsegError as error:
            warn(f"skipped {error}")
    if not tasks:
        raise WearsegError(args.data_dir, "holds no readable recording", "See each file's reason above")

    classes = {segment.category for own in segments.values() for segment in own} | set(args.classes or ())
    if classes <= SPORTS.keys():  # A sport that was missed altogether must be there to choose.
        classes = set(SPORTS)
    write_text(tasks_path, json.dumps(tasks, ensure_ascii=False, separators=(",", ":")))
    write_text(config_path, labelling_config(sorted(classes)))
    say(f"wrote {len(tasks)} tasks. Paste {config_path} into a project's labeling setup, then import {tasks_path}")
    return 0
