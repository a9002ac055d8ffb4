"""Say what each recording holds, or why it cannot be read."""

import argparse
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from wearseg.artifacts import Meta, read_meta, shipped_folder
from wearseg.commands.inspect_binary import describe_binary
from wearseg.errors import Code, WearsegError
from wearseg.inspection import Quality, assess, by_cause, concerns
from wearseg.reading.files import File
from wearseg.reading.folder import RecordingTexts, find_recordings
from wearseg.reading.options import ReadOptions, reading_options
from wearseg.reading.recording import read_recording, user_id_of
from wearseg.runner import map_files
from wearseg.support.console import say
from wearseg.support.files import write_json
from wearseg.support.flags import add_reading_options, positive
from wearseg.support.workers import available_cores


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("wearseg inspect", description=__doc__)
    parser.add_argument("path", type=Path, metavar="DIR_OR_FILE")
    parser.add_argument("--artifacts", type=Path, metavar="DIR", help="compare with these weights' training data")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the facts here")
    parser.add_argument("--jobs", type=positive(int), default=available_cores(), metavar="N")
    add_reading_options(parser)
    args = parser.parse_args(argv)
    options = reading_options(args)
    meta = read_meta(args.artifacts or shipped_folder())
    single = RecordingTexts({user_id_of(args.path): args.path}, [])
    files = single if args.path.is_file() else find_recordings(args.path, options)
    results: dict[str, Any] = {Path(error.source).name: error for error in files.skipped}
    for user, result in map_files(partial(_inspect, meta=meta, options=options), files.paths, args.jobs):
        results[files.paths[user].name] = result

    facts: dict[str, dict[str, Any]] = {}
    for name, result in sorted(results.items()):
        if isinstance(result, WearsegError):
            reason = result.reason
            if result.code == Code.BINARY:
                reason += f" {describe_binary(File(Path(result.source)).head)}"
            say(f"{name}: unreadable: {reason}")
            facts[name] = {"readable": False, "code": result.code, "reason": reason}
        else:
            say(f"{name}: {_describe(*result)}")
            facts[name] = {"readable": True, **asdict(result[0]), "warnings": result[1]}
    readable = [fact for fact in facts.values() if fact["readable"]]
    say(f"{len(readable)} of {len(facts)} files are readable, {sum(f['hours'] for f in readable):.1f} h in all")
    if args.json:
        write_json(args.json, facts)
    return 0 if readable else 1


def _inspect(path: Path, meta: Meta, options: ReadOptions) -> tuple[Quality, list[str]]:
    recording = read_recording(path, with_ppg=True, options=options)
    return assess(recording), concerns(recording, meta)


def _describe(quality: Quality, warnings: list[str]) -> str:
    details = {
        "format": quality.format,
        "units": quality.units,
        "clock": quality.clock,
        "notes": "; ".join(quality.notes),
        "dropped rows": by_cause(quality.dropped),
        "repaired rows": by_cause(quality.repaired),
        "clipping": ", ".join(f"{name} {share:.2%}" for name, share in quality.clipped_share.items() if share),
        "missing sensors": ", ".join(quality.missing_sensors),
        "warning": "; ".join(warnings),
    }
    return (
        f"readable, {quality.rate_hz:.1f} Hz, {quality.sessions} sessions, {quality.hours:.2f} h,"
        f" {quality.rows} rows, {quality.counts_per_g:g} counts per g"
    ) + "".join(f"\n    {title:17}{text}" for title, text in details.items() if text)
