"""The text of the C files that a device needs: two written from the run, and the library as it stands."""

import math
from importlib.resources import files
from string import ascii_letters, digits

from wearseg.edge.config import Advertising, Preprocessing
from wearseg.edge.data.windows import ACC_KNEE, GRAVITY_UNIT, GYRO_KNEE, channel_count, high_pass_taps
from wearseg.edge.model.flatbuffer import from_tflite
from wearseg.edge.model.micro import arena_bytes
from wearseg.edge.policy import INTERVALS_MS, TIE, thetas_by_level
from wearseg.edge.run import UNKNOWN, Run
from wearseg.errors import WearsegError

_LIBRARY = ("har.h", "har.c", "har_example.cc")
_NOTICE = "/* Written by wearseg edge export. To change it, train and export again. */"
# Anything else in a string is escaped: a quote or backslash would end it, and "??" starts a trigraph.
_PLAIN_BYTES = frozenset((ascii_letters + digits + " _-.,:+()").encode())
_BYTES_A_LINE = 16

_HEADER = """\
{notice}
#ifndef HAR_MODEL_H
#define HAR_MODEL_H

{constants}

#ifdef __cplusplus
extern "C" {{
#endif

extern const unsigned char har_model[HAR_MODEL_BYTES];
/* HAR_CLASS_NAMES, then "Unknown". */
extern const char *const har_class_names[HAR_CLASSES + 1];

#ifdef __cplusplus
}}
#endif

#endif
"""

_MODEL = """\
{notice}
#include "har_model.h"

/* The interpreter reads the weights where they lie, and needs them aligned. */
#if defined(__GNUC__) || defined(__clang__)
__attribute__((aligned(16)))
#elif defined(__ICCARM__)
#pragma data_alignment = 16
#else
_Alignas(16)
#endif
const unsigned char har_model[HAR_MODEL_BYTES] = {{
{rows}
}};

const char *const har_class_names[HAR_CLASSES + 1] = {{HAR_CLASS_NAMES, {unknown}}};
"""


def check_exportable(run: Run) -> None:
    """Refuse preprocessing that looks ahead, which a device cannot do."""
    settings = run.card.config.preprocessing
    for key, causal in (("method", "gravity"), ("orientation", "known")):
        if getattr(settings, key) != causal:
            cause = f"was trained with {key}: {getattr(settings, key)}, which needs the wearer's whole recording"
            raise WearsegError(run.card.model_id, cause, f"For a device, train with preprocessing.{key}: {causal}")


def c_files(run: Run, model: bytes) -> dict[str, str]:
    """Each file's name and text. `model` is the `.tflite` file to embed."""
    sections = {
        "The run, as in its summary.json": _ids(run),
        "Samples to windows": _signal_constants(run.card.config.preprocessing),
        "The model's int8 tensors, and the arena that its reference kernels used on x86-64": _model_constants(model),
        "Classes, in the order of the logits and in UTF-8": _class_constants(run),
        "The advertising policy": _policy_constants(run.card.config.advertising, run.card.config.preprocessing),
    }
    constants = "\n\n".join(_defines(title, values) for title, values in sections.items())
    return {
        "har_model.h": _HEADER.format(notice=_NOTICE, constants=constants),
        "har_model.c": _MODEL.format(notice=_NOTICE, rows=_byte_rows(model), unknown=_string(UNKNOWN)),
        **{name: (files(__package__) / "c" / name).read_text("utf-8") for name in _LIBRARY},
    }


def _ids(run: Run) -> dict[str, object]:
    records = run.records
    keys = "model_id", "run_hash", "preproc_hash", "dataset_version", "split_id"
    return {key.upper(): _string(records[key]) for key in keys} | {"SEED": f"{records['seed']}UL"}


def _signal_constants(settings: Preprocessing) -> dict[str, object]:
    forward, back = high_pass_taps(settings)
    return {
        "RATE_HZ": settings.rate_hz,
        "USES_GYRO": int(settings.gyro),
        "CHANNELS": channel_count(settings),
        "WINDOW_SAMPLES": settings.size,
        "HOP_SAMPLES": settings.hop,
        "MAX_GAP_MS": f"{round(settings.max_gap_ms)}UL",
        "HIGH_PASS_GAIN": _float(forward[0]),
        "HIGH_PASS_POLE": _float(-back[1]),
        "GRAVITY_UNIT": _float(GRAVITY_UNIT),
        "ACC_KNEE": _float(ACC_KNEE),
        "GYRO_KNEE": _float(GYRO_KNEE),
    }


def _model_constants(model: bytes) -> dict[str, object]:
    layers = from_tflite(model)
    return {
        "MODEL_BYTES": len(model),
        "INPUT_SCALE": _float(layers.input.scale),
        "INPUT_ZERO_POINT": f"({layers.input.zero_point})",
        "OUTPUT_SCALE": _float(layers.head.output.scale),
        "OUTPUT_ZERO_POINT": f"({layers.head.output.zero_point})",
        "ARENA_BYTES": arena_bytes(model),
    }


def _class_constants(run: Run) -> dict[str, object]:
    card = run.card
    return {
        "CLASSES": len(card.classes),
        "CLASS_NAMES": ",".join(f" \\\n    {_string(name)}" for name in card.classes).lstrip(),
        "CALIB_T": _float(card.calib_T),
        # A double, as it may be very near 1. The library uses it in constant expressions only.
        "TAU_UNKNOWN": repr(float(card.tau_unknown)),
    }


def _policy_constants(policy: Advertising, settings: Preprocessing) -> dict[str, object]:
    stability_ms = math.ceil(1000 * policy.stability_s)
    hop_ms = 1000 * settings.hop / settings.rate_hz
    return {
        "THETA_LOW": _float(policy.theta_low),
        "THETA_HIGH": _float(policy.theta_high),
        "INTERVALS_MS": _braced([str(interval) for interval in INTERVALS_MS]),
        "THETAS_BY_LEVEL": _braced([_braced([_float(low), _float(high)]) for low, high in thetas_by_level(policy)]),
        "TIE": _float(TIE),
        "DWELL_MS": f"{math.ceil(1000 * policy.dwell_s)}UL",
        "SMOOTH_WINDOWS": policy.smooth_windows,
        "STABILITY_MS": f"{stability_ms}UL",
        # With room for a sensor whose clock runs a tenth fast.
        "STABILITY_WINDOWS": math.ceil(1.1 * stability_ms / hop_ms) + 1,
        "UNCERTAINTY_WEIGHT": _float(policy.uncertainty_weight),
        "STABILITY_WEIGHT": _float(policy.stability_weight),
    }


def _defines(title: str, values: dict[str, object]) -> str:
    return "\n".join([f"/* {title} */", *(f"#define HAR_{name} {value}" for name, value in values.items())])


def _byte_rows(data: bytes) -> str:
    rows = (data[start : start + _BYTES_A_LINE] for start in range(0, len(data), _BYTES_A_LINE))
    return "\n".join("    " + " ".join(f"0x{byte:02x}," for byte in row) for row in rows)


def _braced(items: list[str]) -> str:
    return "{" + ", ".join(items) + "}"


def _float(value: float) -> str:
    """Nine digits tell any two floats apart."""
    return f"{float(f'{value:.9g}')!r}f"


def _string(text: str) -> str:
    data = text.encode("utf-8", "replace")
    return '"' + "".join(chr(byte) if byte in _PLAIN_BYTES else f"\\{byte:03o}" for byte in data) + '"'
