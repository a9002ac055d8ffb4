"""scikit-digital-health's analysis of one recording, as JSON. It runs in the peer's own environment.

    python benchmarks/daily_skdh.py RECORDING [--totals]

RECORDING is a .cwa or .bin file, which the peer reads itself, or an .npz with `time_s`, `acc_g` and `rate_hz`.
The peer does what `wearseg daily report` does, and no more: its other endpoints are switched off.
`--totals` adds the mean ENMO and the minutes in each band, over the whole file.
"""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from skdh import Pipeline, activity, io, preprocessing, sleep

EPOCH_S = 5
MIN_DAY_S = 6 * 3600  # The peer looks for no sleep in less.
EDGES_G = {"sedentary": 0.0448, "light": 0.1006, "moderate": 0.4288}
CUT_POINTS = {
    "metric": "metric_enmo",
    "kwargs": {"take_abs": False, "trim_zero": True},
    **EDGES_G,
}


def read(path: Path) -> dict[str, Any]:
    """The arguments that each of the peer's steps takes."""
    if path.suffix == ".npz":
        with np.load(path) as saved:
            return {"time": saved["time_s"], "accel": saved["acc_g"], "fs": float(saved["rate_hz"])}
    data = (io.ReadCwa() if path.suffix == ".cwa" else io.ReadBin()).predict(file=path)
    return {name: data[name] for name in ("time", "accel", "fs")}


def calibrate(data: dict[str, Any]) -> dict[str, Any]:
    """On its default of 72 hours, or on the least that it allows where the recording is shorter."""
    hours = len(data["time"]) / data["fs"] / 3600
    return preprocessing.CalibrateAccelerometer(min_hours=72 if hours >= 72 else 12).predict(**data)


def totals(data: dict[str, Any]) -> dict[str, Any]:
    """Mean ENMO, and the minutes in each band."""
    enmo_g = activity.metrics.metric_enmo(data["accel"], wlen=round(EPOCH_S * data["fs"]))
    shares = np.bincount(np.digitize(enmo_g, list(EDGES_G.values())), minlength=4) / len(enmo_g)
    seconds = data["time"][-1] - data["time"][0] + 1 / data["fs"]
    return {"enmo_mg": 1000 * enmo_g.mean(), "minutes": shares * seconds / 60}


def by_day(data: dict[str, Any]) -> dict[str, Any]:
    """Wear, sleep, and the minutes in each band."""
    levels = activity.ActivityLevelClassification(EPOCH_S, bout_lens=(10,), min_wear_time=1, cutpoints=CUT_POINTS)
    kept = (activity.MaxAcceleration, activity.TotalIntensityTime, activity.BoutIntensityTime)
    levels.wake_endpoints = [endpoint for endpoint in levels.wake_endpoints if isinstance(endpoint, kept)]
    pipeline = Pipeline()
    days = preprocessing.GetDayWindowIndices(bases=[0, 12], periods=[24, 24])
    for step in (days, preprocessing.AccelThresholdWearDetection(), sleep.Sleep(), levels):
        pipeline.add(step)
    results = pipeline.run(**data)
    return {"nights": results["Sleep"], "days": results["ActivityLevelClassification"]}


def main() -> None:
    warnings.simplefilter("ignore")
    data = read(Path(sys.argv[1]))
    fitted = calibrate(data)
    data["accel"] = fitted.pop("accel", data["accel"])
    results = {"calibration": fitted}
    if "--totals" in sys.argv:
        results["totals"] = totals(data)
    if len(data["time"]) / data["fs"] > MIN_DAY_S:
        results |= by_day(data)
    print(json.dumps(results, default=lambda array: array.tolist()))


if __name__ == "__main__":
    main()
