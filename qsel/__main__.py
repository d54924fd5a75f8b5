"""`python -m qsel` is `qselc`."""

from qsel.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
