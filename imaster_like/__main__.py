"""The `imaster` command as a process of its own, which `python -m imaster_like` also starts."""

import gc
import os
import sys

from imaster_like.cli.main import main


def run() -> int:
    """Tune the process, which a library must not do, and run the command."""
    # Idle OpenBLAS threads otherwise spin for a tenth of a second, on cores that the transforms need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    # Imports make many objects that live to the end. Searching them for garbage is wasted time.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(run())
