"""What users of releases 49e59c3, fc08d49 and a565a0d rely on: their names and flags, and what they stored."""

import inspect
import json
import re
from functools import reduce
from importlib import import_module
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from wearseg.cli import main

from wearseg import Recording, Segmenter
from wearseg.daily.settings import choose_settings

HERE = Path(__file__).parent
NAMES = [line.split(":") for line in (HERE / "names.txt").read_text().splitlines()]
NAMES_BY_MODULE = {module: [name for _, name in names] for module, names in groupby(NAMES, lambda pair: pair[0])}
FLAGS = dict(line.split(":") for line in (HERE / "flags.txt").read_text().splitlines())


@pytest.mark.parametrize("module", NAMES_BY_MODULE)
def test_released_calls_still_fit(module):
    """In `names.txt`, `a=` has a default and `*a` is given by keyword only."""
    if module.startswith("wearseg.hmm"):
        pytest.importorskip("hmmlearn")
    for line in NAMES_BY_MODULE[module]:
        name, _, arguments = line.removesuffix(")").partition("(")
        found = reduce(getattr, name.split("."), import_module(module))
        if arguments:
            signature, released = inspect.signature(found), arguments.split(", ")
            positional = [argument.strip("=") for argument in released if not argument.startswith("*")]
            assert list(signature.parameters)[: len(positional)] == positional, line
            signature.bind(**{argument.strip("*="): None for argument in released})
            signature.bind(**{argument.strip("*"): None for argument in released if not argument.endswith("=")})


@pytest.mark.parametrize("command", FLAGS)
def test_released_flags_are_still_offered(command, call, capsys):
    program, *words = command.split()
    if "hmm" in words:
        pytest.importorskip("hmmlearn")
    if program == "wearseg":
        with pytest.raises(SystemExit, match="0"):
            main([*words, "--help"])
        text = capsys.readouterr().out
    else:
        text = call(program, "--help", check=True).stdout
    assert set(FLAGS[command].split()) <= set(re.findall(r"--[\w-]+", text))


@pytest.mark.parametrize("run", ["default", "classic", "version3"])
def test_a_released_run_gives_the_segments_that_it_gave(run):
    with np.load(HERE / "simulated.npz") as saved:
        recording = Recording.from_arrays(saved["time_ms"], saved["counts"][:, :3], saved["counts"][:, 3:])
    found = Segmenter(HERE / run).predict(recording).segments
    assert [list(segment[:3]) for segment in found] == json.loads((HERE / run / "segments.json").read_text("utf-8"))


def test_released_settings_of_daily_open_whole():
    stored = json.loads((HERE / "daily_settings.json").read_text())["settings"]
    opened = json.loads(json.dumps(vars(choose_settings(HERE / "daily_settings.json", {}))))
    assert {name: opened[name] for name in stored} == stored
