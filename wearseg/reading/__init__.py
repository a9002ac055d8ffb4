"""From a file to a valid signal on an even clock.

    file -> format -> Block -> order -> clock -> health -> Recording

`folder` says which files are people, and `files` gives their bytes. A module in `formats/` turns those into `Block`s
of rows in file order, with `tabular/` for text. `batches` joins them, `cleaner` takes them through `timing/` and
`health/`, and `recording` gathers the result in `samples`. `causes` names every reason for dropping or repairing a row.
"""

from wearseg.support.moved import keep_importable

keep_importable(
    __name__,
    {
        "clock": "timing.clock",
        "header": "formats.watch_header",
        "numbers": "tabular.numbers",
        "order": "timing.order",
        "table": "formats.watch",
    },
)
