"""The `imaster` command as a process of its own, which `python -m imaster_like` also starts."""

import gc
import os
import sys

from imaster_like.cli.main import main


def run() -> int:
    """Tune the process, which a library must not do, and run the command."""
    # Idle OpenBLAS threads otherwise spin for a tenth of a second, on cores that the transforms need.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    status = main()
    # Spares the interpreter a last search for garbage, among all that was imported.
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(run())
