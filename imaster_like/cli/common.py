"""Arguments that several commands share."""

from argparse import ArgumentParser
from pathlib import Path


def add_output(
    parser: ArgumentParser, what: str, *, replaces: str = "replace the output if it exists"
) -> None:
    """Declare --output and --force, with these texts as their help."""
    parser.add_argument("-o", "--output", type=Path, help=what)
    parser.add_argument("-f", "--force", action="store_true", help=replaces)
