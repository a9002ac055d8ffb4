"""The MET model, sleep and non-wear on real wrist signal.

    python benchmarks/daily_accuracy.py DATA

DATA holds clips/daily_sports_dsa.npz and continuous/ulift. Both go through the product's own reader.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from wearseg.daily.analysis.sleep import find_sleep
from wearseg.daily.bands import band_of
from wearseg.daily.cohort import Cohort
from wearseg.daily.learning.fitting import SCORE_NAMES, Search, predict_held_out, score
from wearseg.daily.learning.model import FEATURES
from wearseg.daily.measuring.features import WINDOW_S
from wearseg.daily.measuring.windows import read_windows
from wearseg.daily.people import find_people
from wearseg.daily.reading.rows import ReadOptions
from wearseg.daily.train import gather_examples
from wearseg.support.console import format_table

COUNTS_PER_G = 2048
START_MS = 1_700_000_000_000
# Table values of the 2011 Compendium of Physical Activities. The matching is model-labelled.
METS = {
    "lying": 1.0,
    "sitting": 1.3,
    "standing": 1.3,
    "treadmill_walk_4kmh": 3.0,
    "walking": 3.5,
    "stairs_up": 4.0,
    "rowing": 4.8,
    "basketball": 6.5,
    "cycling": 7.0,
    "treadmill_run_8kmh": 8.3,
    "stepper": 9.0,
}


def write_dsa(packed: Path, folder: Path) -> None:
    """A recording for each person: the whole windows of their clips, one after another."""
    data = dict(np.load(packed))
    rate_hz = float(data["rate_hz"][0])
    window = round(WINDOW_S * rate_hz)
    for person in np.unique(data["person"]):
        clips = []
        for clip in np.flatnonzero(data["person"] == person):
            start, stop = data["offsets"][clip : clip + 2]
            x, y, z = data["counts"][:3, start : stop - (stop - start) % window] / COUNTS_PER_G
            annotation = f"{data['activity'][clip]};MET {METS[data['activity'][clip]]}"
            clips.append(pl.DataFrame({"x": x, "y": y, "z": z}).with_columns(annotation=pl.lit(annotation)))
        rows = pl.concat(clips).with_columns(time=START_MS + pl.int_range(pl.len()) * (1000 / rate_hz))
        rows.write_csv(folder / f"{person}.csv")


def score_met(data: Path, folder: Path) -> None:
    """Nested cross-validation by person, as `wearseg daily train` does it."""
    write_dsa(data / "clips" / "daily_sports_dsa.npz", folder)
    examples = gather_examples(Cohort(*find_people(folder, None), folder / ".cache", 1), ReadOptions(), clean=False)
    predicted = predict_held_out(examples, Search())
    published = [not name.startswith(("length", "enmo")) for name in FEATURES]
    fewer = examples._replace(features=np.where(published, examples.features, 0))
    predicted["xgboost, published features only"] = predict_held_out(fewer, Search())["xgboost"]
    rows = [
        [name, *score(examples.met, met).values(), float(np.mean(band_of(np.maximum(met, 1)) == band_of(examples.met)))]
        for name, met in predicted.items()
    ]
    print(f"\ndaily_sports_dsa: {len(examples.met)} real windows of {len(set(examples.person))} held-out people")
    print(format_table(["method", *SCORE_NAMES, "right_band"], rows))


def count_false_rest(data: Path, folder: Path) -> None:
    """Everyone in uLift is awake and wears the watch, so any sleep or non-wear is an error."""
    seconds = np.zeros(3)
    people = sorted((data / "continuous" / "ulift").glob("*.npz"))
    for packed in people:
        with np.load(packed) as saved:
            columns = {"time": np.cumsum(saved["step_ms"]), **dict(zip("xyz", saved["counts"][:3], strict=True))}
        pl.DataFrame(columns).write_csv(folder / "ulift.csv")
        windows = read_windows(folder / "ulift.csv", ReadOptions())
        seconds += [windows.seconds.sum(), *(windows.seconds[found].sum() for found in find_sleep(windows))]
    print(f"\nulift: {len(people)} real people, awake")
    print(format_table(["recorded_h", "sleep_h", "nonwear_h"], [(seconds / 3600).tolist()]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as folder:
        score_met(data, Path(folder))
        count_false_rest(data, Path(folder))


if __name__ == "__main__":
    main()
