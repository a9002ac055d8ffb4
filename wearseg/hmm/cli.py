"""The flags of `wearseg hmm fit` and `wearseg hmm predict`."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from wearseg.hmm import fit_command, predict_command
from wearseg.hmm.chain import INFERENCES
from wearseg.hmm.fitting import AUTO_STATES, CRITERIA, PROJECTIONS, Settings
from wearseg.hmm.recordings import MIXTURES
from wearseg.support.flags import add_label_options, add_reading_options, positive


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("wearseg hmm", description="Segment with a hidden Markov model.")
    commands = parser.add_subparsers(required=True, metavar="{fit,predict}")

    fit = commands.add_parser("fit", help="fit a model: supervised if there are labels and no --states")
    fit.set_defaults(run=fit_command.run)
    _add_data(fit, "the model file to write, such as model.npz")
    fit.add_argument(
        "--as", dest="kind", choices=("recordings", "tables"), help="how to read DATA (default: by content)"
    )
    fit.add_argument("--keep", nargs="+", default=(), metavar="NAME", help="tables: features that look like clocks")
    _add_settings(fit)

    predict = commands.add_parser("predict", help="find segments with a model")
    predict.set_defaults(run=predict_command.run)
    predict.add_argument("model", type=Path, metavar="MODEL", help="the file that fit wrote")
    _add_data(predict, "folder for the results")
    predict.add_argument("--inference", choices=INFERENCES, default="viterbi", help="default: viterbi")
    args = parser.parse_args(argv)
    return args.run(args)


def _add_data(parser: argparse.ArgumentParser, out: str) -> None:
    parser.add_argument("data", type=Path, nargs="+", metavar="DATA", help="tables, recordings, or their folders")
    parser.add_argument("--out", type=Path, required=True, help=out)
    parser.add_argument("--labels", type=Path, metavar="FILE", help="recordings: their labelled segments")
    add_label_options(parser)
    add_reading_options(parser)
    for role in ("label", "sequence"):
        parser.add_argument(f"--{role}-column", default="", metavar="NAME", help=f"the heading of each row's {role}")
    parser.add_argument("--ignore", nargs="+", default=(), metavar="NAME", help="tables: columns to leave out")


def _add_settings(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model", argument_default=argparse.SUPPRESS)
    group.add_argument("--states", type=_states, metavar="K", help="fit unsupervised: 6, or the best of 2-12 or auto")
    group.add_argument("--criterion", choices=CRITERIA, help="chooses among several counts of states (default: bic)")
    group.add_argument(
        "--projection", choices=PROJECTIONS, help="slow suits long sequences that each visit many states (default: pca)"
    )
    group.add_argument("--label-start", action="store_true", help="run Baum-Welch from the labelled classes")
    for name, kind, meaning in (
        ("mixtures", int, f"Gaussians a state (default: 1; {MIXTURES} if supervised on recordings)"),
        ("dimensions", int, "after the projection (default: 10, or the classes less one)"),
        ("restarts", int, f"starts to choose from by likelihood (default: {Settings.restarts})"),
        ("epsilon", float, f"added to the covariances' diagonals (default: {Settings.epsilon})"),
        ("tolerance", float, f"least gain in log-likelihood a step (default: {Settings.tolerance})"),
        ("max-rounds", int, f"of Baum-Welch (default: {Settings.max_rounds})"),
    ):
        group.add_argument(f"--{name}", type=positive(kind), metavar="N", help=meaning)
    group.add_argument("--seed", type=int, metavar="N", help=f"default: {Settings.seed}")
    group.add_argument(
        "--evidence-weight",
        type=positive(float),
        default=None,
        metavar="N",
        help="below 1, states switch less (default: 1; cross-validated if supervised on recordings)",
    )


def _states(text: str) -> int | Sequence[int]:
    if text == "auto":
        return AUTO_STATES
    if not (counts := re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", text)):
        raise argparse.ArgumentTypeError(f"{text} is not a count, a range like 2-12, or auto")
    return range(int(counts[1]), int(counts[2]) + 1) if counts[2] else int(counts[1])
