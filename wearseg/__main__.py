"""`python -m wearseg`."""

from wearseg.commands.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
