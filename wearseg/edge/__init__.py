"""An int8 activity classifier for microcontrollers, and the Bluetooth interval that its doubt sets.

data -> training -> a run, which holds the model and its thresholds -> evaluation, firmware
"""

from wearseg.support.moved import keep_importable

_MOVED_INTO = {
    "data": ("people", "mhealth", "units", "windows", "splits"),
    "model": ("network", "quantise", "flatbuffer", "micro"),
    "evaluation": ("predict", "evaluate", "metrics", "thresholds", "radio", "summary", "page", "records"),
    "training": ("batches", "fit", "train"),
}
keep_importable(__name__, {name: f"{folder}.{name}" for folder, names in _MOVED_INTO.items() for name in names})
