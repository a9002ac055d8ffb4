"""The core's stream of a recording, in the form that the daily measures take."""

from wearseg.support.moved import keep_importable

keep_importable("wearseg", {"daily.reading.dates": "support.dates", "daily.reading.stream": "daily.reading.reduce"})
