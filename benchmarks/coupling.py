"""`band_coupling` against ducc's fastest 3j routine, and against NaMaster where it is installed."""

from importlib.util import find_spec

import ducc0
import numpy as np
from measuring import Row, best_seconds, in_fresh_process, print_rows

from imaster_like import band_coupling
from imaster_like.arrays import Floats, Ints
from imaster_like.operators.bands import bare_bands
from imaster_like.threads import thread_count


def inputs(lmax: int) -> tuple[Floats, Ints]:
    return 1 / (10 + np.arange(lmax + 1.0)) ** 2.5, np.linspace(2, lmax + 1, 21).astype(int)


def ours(lmax: int) -> tuple[float, Floats]:
    window, edges = inputs(lmax)
    return best_seconds(lambda: band_coupling(window, edges, lmax), 5), np.array(
        band_coupling(window, edges, lmax)
    )


def with_ducc(lmax: int) -> tuple[float, Floats]:
    window, edges = inputs(lmax)
    matrices = np.empty((2, lmax + 1, lmax + 1))
    routine = ducc0.misc.experimental.coupling_matrix_rect_new
    seconds = best_seconds(lambda: routine(window[None], [4], matrices, nthreads=thread_count()))
    return seconds, bare_bands(edges).binning(lmax) @ matrices * (2 * np.arange(lmax + 1) + 1)


def with_namaster(lmax: int) -> float:
    import pymaster

    window = inputs(lmax)[0]
    return best_seconds(lambda: pymaster.get_general_coupling_matrix(window, 2, 2, 2, 2))


def run() -> list[Row]:
    rows = []
    for lmax, target in ((2000, 20), (8000, 60)):
        (seconds, binned), megabytes = in_fresh_process(ours, lmax)
        peer_seconds, expected = with_ducc(lmax)
        error = abs(binned - expected)[..., 2:].max() / expected.max()
        what = f"`band_coupling`, 20 bands, ℓmax {lmax}"
        detail = f"{seconds:.3f} s against {peer_seconds:.1f} s; equal to {error:.0e}"
        measured = f"{peer_seconds / seconds:.0f}× ({detail})"
        rows += [
            (f"{what}, against ducc", measured, f"{target}×"),
            (f"{what}, memory", f"{megabytes:.0f} MB", "500 MB"),
        ]
        if lmax == 2000 and find_spec("pymaster"):
            peer_seconds = with_namaster(lmax)
            rows.append(
                (
                    f"{what}, against one NaMaster matrix",
                    f"{peer_seconds / seconds:.0f}× ({peer_seconds:.1f} s)",
                    "",
                )
            )
    return rows


if __name__ == "__main__":
    print_rows(run())
