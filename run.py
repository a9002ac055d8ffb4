"""The competition entry, frozen as `submit_runner`. The same as `wearseg run`."""

import sys
from multiprocessing import freeze_support

from wearseg import DataOutput, DataReader
from wearseg.commands.run import main
from wearseg.support.flags import guarded

if __name__ == "__main__":
    freeze_support()
    sys.exit(guarded(lambda: main(sys.argv[1:], prog=None, reader=DataReader, output=DataOutput)))
