"""The data layout that the public MS-TCN2 code trains on."""

from pathlib import Path

import numpy as np

from wearseg.segmenter import standardise
from wearseg.support.files import write_text

from ..fitting.batches import window_labels
from ..plan import Plan


def export_layout(folder: Path, plan: Plan) -> None:
    """Write `features/`, `groundTruth/`, `splits/` and `mapping.txt`. Sessions lie end to end."""
    meta = plan.meta
    names = ["_".join(name.split()) for name in meta.classes]  # That code splits its lines at spaces.
    write_text(folder / "mapping.txt", "".join(f"{index} {name}\n" for index, name in enumerate(names)))
    (folder / "features").mkdir(exist_ok=True)
    people = {person.user: person for person in plan.train + plan.tune}
    for user, person in people.items():
        windows = person.windows()
        np.save(folder / "features" / f"{user}.npy", np.ascontiguousarray(standardise(windows.features, meta).T))
        labels = window_labels(person, windows, meta, plan.recipe)
        write_text(folder / "groundTruth" / f"{user}.txt", "".join(f"{names[label]}\n" for label in labels))
    for side, users in (("train", meta.train_users), ("test", meta.test_users)):
        write_text(folder / "splits" / f"{side}.split1.bundle", "".join(f"{u}.txt\n" for u in users if u in people))
