"""Draw a data set, in a triangle of panels with one for each pair of bins."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imaster_like.api.inputs import numbers
from imaster_like.arrays import Floats
from imaster_like.dataset import BAND_KINDS, COSEBI_KINDS, XI_KINDS, DataSet, Points, bin_pairs
from imaster_like.parsing import require

BAND_POWER_LABEL = r"$10^4\,\ell(\ell+1)\,C_\ell\,/\,2\pi$"
_KIND_LABELS = {"xi+": r"$\xi_+$", "xi-": r"$\xi_-$", "En": "$E_n$", "Bn": "$B_n$"}


class _NotebookFigure(Figure):
    """A figure that a notebook shows although pyplot never saw it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """Make a figure of this size in inches, without pyplot, so that it needs no display."""
    return _NotebookFigure(figsize=(width, height), layout="constrained")


class Triangle:
    """One panel for each pair of bins, with a common x axis and a common y axis in each row."""

    def __init__(self, n_bins: int, x_label: str, y_label: str, *, share_y: bool = False) -> None:
        self.figure = new_figure(max(2.1 * n_bins + 1, 6), max(1.65 * n_bins + 0.8, 4))
        grid = self.figure.subplots(n_bins, n_bins, sharex=True, sharey=share_y or "row", squeeze=False)
        self.panels: list[Axes] = [grid[j, i] for i, j in bin_pairs(n_bins)]
        for unused in grid[np.triu_indices(n_bins, 1)]:
            unused.remove()
        for (i, j), panel in zip(bin_pairs(n_bins), self.panels, strict=True):
            panel.text(0.05, 0.94, f"{i + 1} × {j + 1}", transform=panel.transAxes, va="top")
            panel.tick_params(direction="in", top=True, right=True)
        self.figure.supxlabel(x_label)
        self.figure.supylabel(y_label)

    def __iter__(self) -> Iterator[Axes]:
        return iter(self.panels)

    def with_legend(self, title: str | None = None) -> Figure:
        """Add one legend for all panels, and give the finished figure."""
        handles, labels = max(
            (panel.get_legend_handles_labels() for panel in self), key=lambda one: len(one[0])
        )
        if len(self.panels) == 1:
            self.panels[0].legend(handles, labels, title=title, frameon=False, loc="lower right")
        else:
            self.figure.legend(
                handles, labels, title=title, frameon=False, loc="upper right", fontsize=11, borderaxespad=1.5
            )
        return self.figure


def plot_data(
    data: DataSet, theory: Any = None, title: str | None = None, *, theory_label: str = "theory"
) -> Figure:
    """Draw each kind of point with its errors, and `theory`, of the data's shape, as lines."""
    points, n_points = data.points, len(data.values)
    if theory is not None:
        theory = numbers(theory, "theory")
        require(theory.shape == (n_points,), "The shape of theory", theory.shape, f"({n_points},)")
    # Statistics of another sort cannot share the axes, so that of the first point is drawn.
    kinds = next(
        (group for group in (BAND_KINDS, XI_KINDS, COSEBI_KINDS) if points.kind[0] in group),
        (points.kind[0],),
    )
    scale, x_label, y_label = _axes_of(points)
    errors = np.zeros(n_points) if data.covariance is None else np.sqrt(abs(np.diag(data.covariance)))
    n_bins = int(points.pair.max()) + 1
    triangle = Triangle(n_bins, x_label, y_label)
    for pair, panel in zip(bin_pairs(n_bins), triangle, strict=True):
        panel.axhline(0, color="0.8", lw=0.8)
        for number, kind in enumerate(kinds):
            rows = (points.kind == kind) & (points.pair == pair).all(axis=1)
            if not rows.any():
                continue
            x, colour, label = points.centre[rows], f"C{number}", _KIND_LABELS.get(kind, kind)
            y, error = (scale * data.values)[rows], (scale * errors)[rows]
            nudged = x + 0.08 * number if kinds is COSEBI_KINDS else x * (1 + 0.02 * number)
            panel.errorbar(nudged, y, error, fmt="o", ms=3, lw=1, color=colour, label=label)
            if theory is not None:
                panel.plot(x, (scale * theory)[rows], color=colour, lw=1.2)
        panel.margins(y=0.15)
        if kinds is XI_KINDS:
            panel.set_xscale("log")
    if theory is not None:
        for panel in triangle:
            panel.plot([], [], color="0.4", lw=1.2, label=theory_label)
    return triangle.with_legend(title)


def _axes_of(points: Points) -> tuple[Floats, str, str]:
    """Choose the factor that makes the values readable, and the labels of both axes."""
    x, kind = points.centre, points.kind[0]
    if kind in XI_KINDS:
        return 1e4 * x, r"$\theta$ [arcmin]", r"$10^4\,\theta\,\xi_\pm$ [arcmin]"
    if kind in BAND_KINDS:
        return 1e4 * x * (x + 1) / (2 * np.pi), r"$\ell$", BAND_POWER_LABEL
    if kind in COSEBI_KINDS:
        return np.full(len(x), 1e10), "mode $n$", r"$10^{10}\,E_n,\ 10^{10}\,B_n$ [rad$^2$]"
    return np.full(len(x), 1e4), r"$\ell$", r"$10^4 \times$ band power"
