"""The command line that the scripts with a table of scenarios share."""

import argparse
from pathlib import Path


def chosen_rows(description: str | None) -> argparse.Namespace:
    """BINARY [--repeats N] [WORD...]"""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary", type=lambda path: Path(path).resolve())
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--repeats", type=int)
    return parser.parse_intermixed_args()
