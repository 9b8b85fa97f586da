"""`imaster demo`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from imaster_like.cli.common import add_output


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "the folder to write (default: imaster-demo, or the next free name)")


def run(arguments: Namespace) -> None:
    """Run the demo in the given folder, or in one that holds no earlier run."""
    from imaster_like.cli.demo_run import run_demo

    folder, attempt = arguments.output or Path("imaster-demo"), 1
    while arguments.output is None and not arguments.force and (folder / "product.fits").exists():
        attempt += 1
        folder = Path(f"imaster-demo-{attempt}")
    print(run_demo(folder, overwrite=arguments.force))
