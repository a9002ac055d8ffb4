"""Write the ablation table for a labelled folder. See docs/how-to/train.md."""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parent.parent)
    from train.ablation import main
    from wearseg.support.flags import guarded

    sys.exit(guarded(main))
