"""`imaster demo` against that of release 1.0, in the same environment: `python benchmarks/demo.py [RUNS]`.

It needs a git clone, from which it takes that release. The two take turns, and each run starts in an empty
folder, so that no checkpoint helps.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from measuring import Row, best_seconds, print_rows

CHECKOUT, RELEASE_1 = Path(__file__).resolve().parents[1], "3d073ae"


def demo_seconds(tree: Path) -> float:
    """Time the demo of the package in `tree` by the clock, from the start of Python to its end."""
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(tree)}, "capture_output": True}
        command = [sys.executable, "-m", "imaster_like", "demo"]
        return best_seconds(lambda: subprocess.run(command, check=True, **options))


def run(runs: int = 5) -> list[Row]:
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.run(["git", "archive", RELEASE_1], cwd=CHECKOUT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", released], input=archive.stdout, check=True)
        pairs = [(demo_seconds(CHECKOUT), demo_seconds(Path(released))) for _ in range(runs)]
    ratios = [now / before for now, before in pairs]
    now, before = map(median, zip(*pairs, strict=True))
    measured = (
        f"{median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f} "
        f"({now:.1f} s against {before:.1f} s)"
    )
    return [(f"The demo's time over that of release 1.0, median of {runs}", measured, "0.5")]


if __name__ == "__main__":
    print_rows(run(*map(int, sys.argv[1:])))
