"""The figures of `imaster plot` for a product."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imaster_like.api.fine_sums import FineSource, source_of_product
from imaster_like.api.plot import BAND_POWER_LABEL, plot_data
from imaster_like.dataset import bin_pairs
from imaster_like.files.access.atomic import check_writable
from imaster_like.operators.interpolation import fold_onto_nodes
from imaster_like.operators.matrices import count_bins
from imaster_like.product import Product, Reconstruction
from imaster_like.reconstruction.diagnostics import by_band, errors, science_edges
from imaster_like.reconstruction.statistics import Statistic, default_cosebis, default_xi
from imaster_like.report.figures import (
    COLOURS,
    LABELS,
    Triangle,
    centres,
    draw_correlation,
    new_figure,
    point_style,
    save,
)


def plot_product(product: Product, folder: Path, *, overwrite: bool) -> list[Path]:
    """Draw a product's figures into `folder`, and list their files. Fine sums add ξ± and COSEBIs."""
    drawings: dict[str, Callable[[Product], Figure]] = {
        "band_powers": band_powers,
        "windows": windows,
        "scale_cut": scale_cut,
        "correlation": correlation,
    }
    if "real" in product.spaces and product.spaces["real"].fine is not None:
        source = source_of_product(product, "the product")
        drawings["xi"] = partial(of_fine_sums, source, default_xi(source.sums))
        if (modes := default_cosebis(source.sums)) is not None:
            drawings["cosebis"] = partial(of_fine_sums, source, modes)
    for name in drawings:
        check_writable(folder / f"{name}.png", overwrite=overwrite)
    return [save(draw(product), folder / f"{name}.png") for name, draw in drawings.items()]


def band_powers(product: Product) -> Figure:
    """Draw EE and BB of every pair of bins, from each space."""
    triangle = Triangle(count_bins(len(_first(product).out_of_band)), r"$\ell$", BAND_POWER_LABEL)
    for pair, panel in enumerate(triangle):
        draw_band_powers(panel, product, pair)
    return triangle.with_legend("simulated data" if product.settings.get("simulated") else None)


def draw_band_powers(panel: Axes, product: Product, pair: int) -> None:
    """Draw one pair's band powers beside the fiducial theory."""
    first = _first(product)
    ell = centres(first)
    scale = 1e4 * ell * (ell + 1) / (2 * np.pi)
    panel.axhline(0, color="0.8", lw=0.8)
    panel.plot(ell, scale * by_band(first, first.fiducial)[0, pair], "k-", lw=1.2, label="fiducial theory")
    for space, one in product.spaces.items():
        values, sigma = scale * by_band(one, one.data.values)[:, pair], scale * errors(one)[:, pair]
        x, style = centres(one, space), point_style(space)
        panel.errorbar(x, values[0], sigma[0], label=f"EE, {LABELS[space]}", **style)
        if len(values) > 1:
            panel.errorbar(
                x, values[1], sigma[1], label=f"BB, {LABELS[space]}", mfc="white", alpha=0.4, **style
            )
    panel.margins(y=0.15)


def windows(product: Product) -> Figure:
    """Draw the windows of the last auto-spectrum, as each band's response per multipole."""
    figure = new_figure(8, 0.8 + 2.6 * len(product.spaces))
    panels = figure.subplots(len(product.spaces), sharex=True, squeeze=False)[:, 0]
    for panel, (space, one) in zip(panels, product.spaces.items(), strict=True):
        rows, edges = one.data.windows, science_edges(one)
        assert rows is not None
        spacing = fold_onto_nodes(np.ones(int(rows.ell[-1]) + 1), rows.ell)
        for band, (ee, bb) in enumerate(
            zip(*(part[: one.out_of_band.size][1 - len(edges) :] for part in (rows.ee, rows.bb)), strict=True)
        ):
            panel.plot(rows.ell, ee / spacing, color=f"C{band}", lw=1.2, label=None if band else "from EE")
            panel.plot(
                rows.ell, bb / spacing, color=f"C{band}", lw=0.8, ls=":", label=None if band else "from BB"
            )
        for edge in edges:
            panel.axvline(edge, color="0.85", lw=0.8, zorder=0)
        n_bins = count_bins(len(one.out_of_band))
        panel.set(
            xlim=(0, 1.6 * edges[-1]),
            ylabel=r"EE window $W_{b\ell}$",
            title=f"{LABELS[space]}, bins {n_bins} × {n_bins}",
        )
        panel.legend(frameon=False, loc="upper right")
    panels[-1].set_xlabel(r"$\ell$")
    return figure


def scale_cut(product: Product) -> Figure:
    """Draw ν(θ) for ξ+ and ξ-."""
    one, figure = _first(product), new_figure(6, 3.6)
    panel = figure.subplots()
    panel.semilogx(one.cut_theta, one.cut_values[0], color=COLOURS["harmonic"], label=r"cut on $\xi_+$")
    panel.semilogx(one.cut_theta, one.cut_values[1], color=COLOURS["real"], ls="--", label=r"cut on $\xi_-$")
    panel.set(xlabel=r"$\theta$ [arcmin]", ylabel=r"$\nu(\theta)$")
    panel.legend(frameon=False, loc="upper left")
    return figure


def correlation(product: Product) -> Figure:
    """Draw the correlation matrix of EE in each space."""
    figure = new_figure(6.4 * len(product.spaces), 5.6)
    panels = figure.subplots(1, len(product.spaces), squeeze=False)[0]
    for panel, (space, one) in zip(panels, product.spaces.items(), strict=True):
        assert one.data.covariance is not None
        size, labels = (
            one.out_of_band.size,
            [f"{i + 1}×{j + 1}" for i, j in bin_pairs(count_bins(len(one.out_of_band)))],
        )
        draw_correlation(panel, one.data.covariance[:size, :size], one.out_of_band.shape[1], labels)
        panel.set_title(f"EE, {LABELS[space]}")
    return figure


def of_fine_sums(source: FineSource, statistic: Statistic, product: Product) -> Figure:
    """Draw ξ± or COSEBIs of every pair of bins, beside the fiducial theory."""
    data = source.data_set(statistic)
    notes = ["simulated data"] if product.settings.get("simulated") else []
    if data.points.kind[0] == "En":
        notes.append(f"{data.points.lower[0]:.3g}′ to {data.points.upper[0]:.3g}′")
    return plot_data(
        data, source.fiducial_prediction(data), ", ".join(notes) or None, theory_label="fiducial"
    )


def _first(product: Product) -> Reconstruction:
    return next(iter(product.spaces.values()))
