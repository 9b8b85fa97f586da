"""Every benchmark, as a Markdown table: `python benchmarks/run.py [NAME ...]`.

Each peer runs in the same run on the same number of threads; OMP_NUM_THREADS sets it.
"""

import sys
from importlib import import_module

from measuring import in_fresh_process, print_rows

NAMES = ("coupling", "catalogue", "pairs", "covariance", "mocks", "likelihood", "demo")


def rows_of(name: str) -> list[tuple[str, str, str]]:
    return import_module(name).run()


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"Unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(NAMES)}.")
    print_rows([("What", "Measured", "Target"), ("---",) * 3])
    for chosen in sys.argv[1:] or NAMES:
        print_rows(in_fresh_process(rows_of, chosen)[0])
