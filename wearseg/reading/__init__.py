"""From a file to sound signal.

`formats/` yields blocks of rows in file order. `cleaner` puts them in order, on a clock and through the health
checks. `recording` gathers the result, and `stream` hands it on in bounded memory.
"""

from wearseg.support.moved import keep_importable

keep_importable(__name__, {"numbers": "tabular.numbers", "table": "formats.watch"})
