"""Train on a labelled folder and write the runner's artefacts. See docs/how-to/train.md."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parent.parent)
    from train.command import main
    from wearseg.support.flags import guarded

    sys.exit(guarded(main))
