"""`wearseg daily`. Each action imports only what it needs, so that a summary starts at once."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import get_args

from wearseg.daily.analysis.method import NonwearSource, Rules
from wearseg.daily.cohort import CACHE, Cohort
from wearseg.daily.cut_points import DEFAULT_NAME, PUBLISHED
from wearseg.daily.output.tables import DISCLAIMER
from wearseg.daily.people import find_people
from wearseg.daily.summary import summarise
from wearseg.errors import WearsegError
from wearseg.reading.options import ReadOptions, reading_options
from wearseg.support.console import format_table, say
from wearseg.support.flags import add_reading_options, positive
from wearseg.support.workers import available_cores


def main(argv: Sequence[str]) -> int:
    """Run one action. The status is 0 if any person could be read."""
    parser = argparse.ArgumentParser(
        "wearseg daily", description="Daily activity from day-long wrist recordings.", epilog=DISCLAIMER
    )
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    def action(run: Callable[[argparse.Namespace], None], text: str) -> argparse.ArgumentParser:
        command = actions.add_parser(run.__name__.lstrip("_").replace("_", "-"), help=text, description=text)
        command.set_defaults(run=run)
        return command

    _add_cohort_options(action(_summary, "hours by intensity, from annotations"), "OUT", "folder to write to")

    train = action(_train, "fit the MET model on annotated recordings")
    _add_cohort_options(train, "MODEL", "JSON file to write; a page of charts is written beside it")
    train.add_argument("--clean", action="store_true", help="Isolation Forest and a 10-sample mean first")
    train.add_argument("--trials", type=positive(int), default=10, metavar="N", help="of the search (10)")
    train.add_argument("--seed", type=_not_negative(int), default=0, metavar="N", help="of the search (0)")

    report = action(_report, "intensity by day, sleep by night and sedentary alerts, from the signal")
    _add_cohort_options(report, "OUT", "folder to write to")
    _add_report_options(report)

    action(_cut_points, "list the published sets that `report --cut-points` takes")

    simulate = action(_simulate, "write simulated days to try the other actions on")
    simulate.add_argument("out", type=Path, metavar="DIR", help="a new or empty folder")
    simulate.add_argument("--people", type=positive(int), default=4, metavar="N", help="(4)")
    simulate.add_argument("--rate-hz", type=positive(int), default=20, metavar="HZ", help="(20)")

    args = parser.parse_args(argv)
    args.run(args)
    return 0


def _add_cohort_options(parser: argparse.ArgumentParser, out: str, out_help: str) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="DIR", help="folder with one recording a person, or one file")
    add("--out", type=Path, required=True, metavar=out, help=out_help)
    add("--metadata", type=Path, metavar="FILE", help="pid, age and sex (default: DIR/metadata.csv, if any)")
    add_reading_options(parser)
    add("--jobs", type=positive(int), default=available_cores(), metavar="N", help="processes (all cores)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, whose workers see DIR at the same path")


def _add_report_options(parser: argparse.ArgumentParser) -> None:
    """The defaults are those of `Settings`. Here they are None, so that only a flag that is given overrules a file."""
    add = parser.add_argument
    add("--settings", type=Path, metavar="FILE", help="settings.json of a run to repeat; flags override it")
    add("--cut-points", metavar="SET", help=f"a name from `cut-points`, or mg like 40,100,400 ({DEFAULT_NAME})")
    add("--model", type=Path, help="from `train`, in place of the cut-points")
    add("--diary", type=Path, metavar="FILE", help="a row a night: pid, date, in_bed, out_of_bed")
    add("--rules", choices=get_args(Rules), help="whose definitions hold where they differ (wearseg)")
    add("--nonwear", choices=get_args(NonwearSource), help="from the signal, from an epoch table's flags (both)")
    add("--fill-nonwear", action=argparse.BooleanOptionalAction, help="from the person's other days, as GGIR does")
    add("--epoch-s", type=_up_to(3600, positive(int)), metavar="S", help="epochs of the cut-points (5)")
    add("--valid-hours", type=_up_to(24, _not_negative(float)), metavar="H", help="wear a day needs (16)")
    add("--bout-min", type=positive(float), metavar="MIN", help="shortest bout of MVPA (10)")
    add("--borrow-sleep", type=Path, metavar="DIR", help="from the nearest annotated person")
    add("--posture-k", type=_not_negative(float), metavar="X", help="standard deviations in a change of posture (3)")
    add("--posture-lambda", type=_not_negative(float), metavar="X", help="rise of that threshold (0.1)")


def _up_to(limit: float, kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if kind(text) > limit:
            raise argparse.ArgumentTypeError(f"{text} is over {limit}")
        return kind(text)

    return number


def _not_negative(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 <= kind(text) < 2**32:
            raise argparse.ArgumentTypeError(f"{text} is negative or too large")
        return kind(text)

    return number


def _cohort(args: argparse.Namespace, cache: Path) -> tuple[Cohort, ReadOptions]:
    options = reading_options(args)
    return Cohort(*find_people(args.source, args.metadata, options), cache, args.jobs, args.scheduler), options


def _summary(args: argparse.Namespace) -> None:
    summarise(*_cohort(args, args.out / CACHE), args.out)


def _train(args: argparse.Namespace) -> None:
    from wearseg.daily.learning.fitting import Search
    from wearseg.daily.train import train

    cohort, options = _cohort(args, args.out.parent / CACHE)
    train(cohort, options, args.out, Search(args.trials, args.seed, args.jobs), clean=args.clean)


def _report(args: argparse.Namespace) -> None:
    from wearseg.daily.run import run_report
    from wearseg.daily.settings import Settings

    given = vars(args) | asdict(reading_options(args))
    flags = {field.name: given[field.name] for field in fields(Settings) if given[field.name] is not None}
    run_report(args.source, args.out, settings=args.settings, jobs=args.jobs, scheduler=args.scheduler, **flags)


def _cut_points(args: argparse.Namespace) -> None:
    rows = []
    for name, cut in PUBLISHED.items():
        rows.append([name, ",".join(f"{mg:g}" for mg in cut.edges_mg), cut.people, cut.place, cut.study])
    say(format_table(["name", "light,moderate,vigorous (mg)", "for", "worn at", "study"], rows))


def _simulate(args: argparse.Namespace) -> None:
    from wearseg.daily.simulate import write_cohort

    if any(args.out.glob("*")):
        raise WearsegError(args.out, "is not empty", "Name a new folder")
    write_cohort(args.out, args.people, args.rate_hz)
    say(f"wrote {args.people} simulated days and metadata.csv to {args.out}")
