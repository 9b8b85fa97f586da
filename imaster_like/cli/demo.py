"""`imaster demo`."""

import gc
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from imaster_like.cli.common import add_output
from imaster_like.cli.demo_scan import load_cobaya
from imaster_like.processes import worker_pool


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "the folder to write (default: imaster-demo, or the next free name)")


def run(arguments: Namespace) -> None:
    """Run the demo in the given folder, or in one that holds no earlier run."""
    folder, attempt = arguments.output or Path("imaster-demo"), 1
    while arguments.output is None and not arguments.force and (folder / "product.fits").exists():
        attempt += 1
        folder = Path(f"imaster-demo-{attempt}")
    # Importing Cobaya takes seconds, which another core can spend while this one loads and simulates.
    with worker_pool(1, load_cobaya) as scanner:
        scanner.submit(gc.freeze)  # any first task starts the process
        with _garbage_collection_paused():
            from imaster_like.cli.demo_run import run_demo

        print(run_demo(folder, scanner, overwrite=arguments.force))


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Speed up imports, whose many new objects would be searched for garbage again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # They all stay, so later searches may pass over them too.
        gc.freeze()
        if was_enabled:
            gc.enable()
