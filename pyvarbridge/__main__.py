"""``python -m pyvarbridge``."""

from pyvarbridge.cli.main import main

if __name__ == "__main__":
    main(prog_name="pyvarbridge")
