"""Samples from a caller's memory, in the temporary file of `support/samples_file.py`. Its header is an `Origin`."""

from wearseg.reading.blocks import Block, Origin, Request, Source
from wearseg.reading.files import File
from wearseg.support.samples_file import MAGIC, read_batches, read_header


def open_file(file: File, request: Request) -> Source | None:
    if not file.head.startswith(MAGIC):
        return None
    blocks = (Block(*batch) for batch in read_batches(file.path, request.with_ppg))
    return Source(Origin(**read_header(file.path)), blocks)
