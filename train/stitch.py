"""Stitch public clips into hour-long recordings. See docs/explanation/model-card.md."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parent.parent)
    from train.data.stitching import main
    from wearseg.support.flags import guarded

    sys.exit(guarded(main))
