"""`imaster export`: a product's band powers, ξ± or COSEBIs, for other people's likelihoods."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from imaster_like.errors import InputError

if TYPE_CHECKING:
    from imaster_like.api.dataset import DataSet

logger = logging.getLogger(__name__)

# The options that each statistic takes.
_OPTIONS = {
    "band_powers": ("space", "with_bb"),
    "xi": ("theta_range", "n_theta", "theta_edges", "normalisation", "ell_range", "terms"),
    "cosebis": ("theta_range", "n_modes", "with_bb", "terms"),
}
_DEFAULT_BINS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("product", type=Path, help="from 'imaster measure' or 'imaster reconstruct'")
    add("output", type=Path, help="the file to write")
    add("--statistic", choices=tuple(_OPTIONS), default="band_powers", help="default: band_powers")
    add(
        "--format",
        choices=("sacc", "2pt"),
        default="sacc",
        help="2pt FITS holds xi or cosebis (default: sacc)",
    )
    add(
        "--space",
        choices=("harmonic", "real"),
        help="which band powers (default: harmonic, or the only ones)",
    )
    add("--with-bb", action="store_true", help="write BB as well as EE, or B_n as well as E_n")
    add("--force", action="store_true", help="replace the output if it exists")
    add = parser.add_argument_group("for xi and cosebis").add_argument
    add(
        "--theta-range",
        nargs=2,
        type=float,
        metavar=("MIN", "MAX"),
        help="arcmin (xi: by default all counted)",
    )
    add("--n-theta", type=int, metavar="N", help=f"logarithmic bins of xi (default: {_DEFAULT_BINS})")
    add("--theta-edges", nargs="+", type=float, metavar="EDGE", help="any other bins of xi, in arcmin")
    add(
        "--normalisation", choices=("counted", "expected"), help="the pairs that divide xi (default: counted)"
    )
    add("--ell-range", nargs=2, type=int, metavar=("MIN", "MAX"), help="keep only MIN <= ell < MAX of xi")
    add("--n-modes", type=int, metavar="N", help="of cosebis (default: 5)")
    add("--terms", nargs="+", metavar="TERM", help="of the covariance (default: the product's)")


def run(arguments: argparse.Namespace) -> None:
    """Write one statistic of a product."""
    from imaster_like.files.access.atomic import check_writable

    _refuse_idle_options(arguments)
    product, output = arguments.product, arguments.output
    if output.exists() and product.exists() and output.samefile(product):
        raise InputError(f"The output {output} is the product itself. Choose another output.")
    check_writable(output, overwrite=arguments.force)
    if arguments.statistic == "band_powers":
        _export_band_powers(arguments)
        return
    data = _xi(arguments) if arguments.statistic == "xi" else _cosebis(arguments)
    data.write(output, format=arguments.format, overwrite=arguments.force)
    if arguments.ell_range or arguments.normalisation == "expected":
        logger.warning("These are not plain ξ±. A likelihood that ignores the file's windows will be wrong.")
    print(f"Wrote {data.points.summary()} to {output}.")


def _refuse_idle_options(arguments: argparse.Namespace) -> None:
    """Refuse options that belong to another statistic."""
    for statistic, names in _OPTIONS.items():
        for name in names:
            value = getattr(arguments, name)
            if value is not None and value is not False and name not in _OPTIONS[arguments.statistic]:
                raise InputError(
                    f"--{name.replace('_', '-')} has no use for {arguments.statistic}. Remove it, or give "
                    f"--statistic {statistic}."
                )
    if arguments.statistic == "band_powers" and arguments.format == "2pt":
        raise InputError("2pt FITS is written for --statistic xi or cosebis. Export band powers as SACC.")


def _export_band_powers(arguments: argparse.Namespace) -> None:
    """Write the EE band powers of one space, and BB if asked."""
    from imaster_like.files.datasets.product_fits import read_product
    from imaster_like.files.datasets.read import choose_space
    from imaster_like.files.datasets.sacc_output import write_sacc

    spaces = read_product(arguments.product).spaces
    space = choose_space(arguments.product, spaces, arguments.space)
    data = spaces[space].data
    data = data.select((data.points.kind == "EE") | (arguments.with_bb & (data.points.kind == "BB")))
    write_sacc(arguments.output, data, space=space, overwrite=arguments.force)
    print(f"Wrote {len(data.values)} band powers from {space} space to {arguments.output}.")


def _xi(arguments: argparse.Namespace) -> "DataSet":
    """Measure ξ± in the bins that the options describe."""
    import numpy as np

    from imaster_like.api.real_space import correlation_functions
    from imaster_like.parsing import require
    from imaster_like.reconstruction.statistics import MAX_ANGULAR_BINS

    edges, limits = arguments.theta_edges, arguments.theta_range
    if edges is not None and (limits is not None or arguments.n_theta is not None):
        raise InputError("Give --theta-edges, or --theta-range with --n-theta, but not both.")
    if limits is not None:
        count = _DEFAULT_BINS if arguments.n_theta is None else arguments.n_theta
        require(0 < limits[0] < limits[1], "--theta-range", limits, "two ascending angles in arcmin")
        require(1 <= count <= MAX_ANGULAR_BINS, "--n-theta", count, f"between 1 and {MAX_ANGULAR_BINS}")
        edges = np.geomspace(limits[0], limits[1], count + 1)
    elif arguments.n_theta is not None:
        raise InputError("--n-theta needs --theta-range MIN MAX, in arcmin.")
    if arguments.ell_range is not None or arguments.normalisation == "expected":
        logger.warning(
            "These values are not plain ξ±. imaster-like fits them through the file's windows; a likelihood "
            "that passes over those would fit them wrongly."
        )
    return correlation_functions(
        arguments.product,
        edges,
        normalisation=arguments.normalisation or "counted",
        ell_range=arguments.ell_range,
        terms=arguments.terms,
    )


def _cosebis(arguments: argparse.Namespace) -> "DataSet":
    """Measure E_n, and B_n if asked."""
    from imaster_like.api.real_space import DEFAULT_MODES, cosebis

    if arguments.theta_range is None:
        raise InputError("COSEBIs need --theta-range MIN MAX, in arcmin.")
    n_modes = DEFAULT_MODES if arguments.n_modes is None else arguments.n_modes
    data = cosebis(arguments.product, arguments.theta_range, n_modes, terms=arguments.terms)
    return data if arguments.with_bb else data.select(kind="En")
