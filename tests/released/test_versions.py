"""A package version stands for one version of each stored format, so that "a newer wearseg" means something."""

import re
from pathlib import Path

import wearseg

PACKAGE = Path(wearseg.__file__).parent
DECLARED = re.compile(
    r"^(?:\w*VERSION|    format_version: int) = (\d+)\b|^_FORMAT, _VERSION = .*, (\d+)$", re.MULTILINE
)

# When a format changes, raise `wearseg.__version__` and add an entry. Earlier entries stay as they are.
FORMATS = {
    "0.1.0": {
        "artifacts.py": 2,
        "daily/learning/model.py": 1,
        "decoding/config.py": 2,
        "edge/evaluation/summary.py": 1,
        "edge/run.py": 2,
        "hmm/model.py": 2,
    },
    "0.2.0": {
        "artifacts.py": 3,
        "daily/learning/model.py": 1,
        "daily/settings.py": 1,
        "decoding/config.py": 3,
        "edge/evaluation/summary.py": 1,
        "edge/run.py": 2,
        "hmm/model.py": 2,
    },
    "0.3.0": {
        "artifacts/meta.py": 4,
        "daily/learning/model.py": 1,
        "daily/settings.py": 1,
        "decoding/config.py": 4,
        "edge/evaluation/summary.py": 1,
        "edge/run.py": 2,
        "hmm/model.py": 2,
    },
}


def test_a_format_changes_only_with_the_packages_version():
    declared = {
        path.relative_to(PACKAGE).as_posix(): int(found[1] or found[2])
        for path in PACKAGE.rglob("*.py")
        for found in DECLARED.finditer(path.read_text("utf-8"))
    }
    *_, newest = (formats for version, formats in FORMATS.items() if parts(version) <= parts(wearseg.__version__))
    assert declared == newest, "raise wearseg.__version__, and add its entry to FORMATS"


def parts(version):
    return [int(number) for number in re.findall(r"\d+", version)]
