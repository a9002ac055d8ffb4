"""The `wearseg edge` command line. PyTorch is imported only once the arguments are right."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from wearseg.edge.data.units import ACC_PER_G, GYRO_PER_DPS
from wearseg.reading.options import reading_options
from wearseg.support.flags import add_label_options, add_reading_options, positive


def main(argv: Sequence[str]) -> int:
    """Train, evaluate or export. A failed gate is a result and not an error, so the status is 0."""
    args = _parser().parse_args(argv)
    from wearseg.edge.commands import evaluate_command, export_command, train_command
    from wearseg.edge.data.people import Source

    if args.command == "export":
        export_command(args.run, args.out)
        return 0
    source = Source(
        args.data_dir,
        args.labels,
        acc_per_g=args.acc_unit,
        gyro_per_dps=args.gyro_unit,
        time_zone=args.time_zone,
        classes=args.classes,
        options=reading_options(args),
        groups=args.groups,
        label_columns=args.label_columns,
        labels_from_start=args.labels_from_start,
        id_alias_file=args.id_alias_file,
    )
    if args.command == "train":
        train_command(source, args.out, args.config, args.init, args.fold)
    else:
        evaluate_command(source, args.out, args.run)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("wearseg edge", description="An int8 classifier for microcontrollers.")
    commands = parser.add_subparsers(dest="command", required=True)
    train = commands.add_parser("train", help="train or transfer, quantise, calibrate, and print the gate")
    evaluate = commands.add_parser("evaluate", help="run the int8 model and the policy on other people")
    export = commands.add_parser("export", help="write the model, its thresholds and a C99 library for firmware")
    for command in (evaluate, export):
        command.add_argument("run", type=Path, metavar="RUN", help="a folder that train wrote")
    export.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write")
    for command in (train, evaluate):
        add = command.add_argument
        add("--data-dir", type=Path, required=True, metavar="DIR", help="recordings, or MHEALTH *.log")
        add("--labels", type=Path, metavar="FILE", help="xlsx or CSV; MHEALTH logs need none")
        add("--out", type=Path, required=True, metavar="DIR", help="the folder to write")
        add(
            "--groups",
            metavar="TABLE|PATTERN",
            help="each file's person: a table, or a pattern like '^[^_]+'",
        )
        for flag, units, one in (("--acc-unit", ACC_PER_G, "1 g"), ("--gyro-unit", GYRO_PER_DPS, "1 deg/s")):
            add(flag, type=_unit(units), metavar="UNIT", help=f"{', '.join(units)}, or the number that is {one}")
        add_label_options(command)
        add_reading_options(command)
    train.add_argument("--config", type=Path, metavar="FILE", help="YAML settings that replace the defaults")
    train.add_argument("--init", type=Path, metavar="RUN", help="keep this run's body and train a new head")
    train.add_argument("--fold", type=int, metavar="N", help="which fold to train, from 0 (default 0)")
    return parser


def _unit(units: Mapping[str, float]) -> Callable[[str], float]:
    def unit(text: str) -> float:
        return units.get(text.lower().replace("²", "2").replace("^", "")) or positive(float)(text)

    return unit
