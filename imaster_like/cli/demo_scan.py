"""The demo's scans of S8, which run in a process of their own."""

import logging
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from imaster_like.errors import InputError
from imaster_like.resources import bundled

if TYPE_CHECKING:
    from imaster_like.arrays import Floats
    from imaster_like.likelihood.scan import ScanMinimum


def load_cobaya() -> None:
    """Import all that a scan needs."""
    for module in ("camb", "cobaya.run", "cobaya.theories.camb"):
        import_module(module)
    for module in ("likelihood", "grid_scan"):
        import_module(f"imaster_like.cobaya_plugin.{module}")


def scan(space: str, product: Path, overwrite: bool) -> "tuple[ScanMinimum, Floats]":
    """Scan one space, for the minimum, and for S8 and χ² along the grid."""
    from cobaya.log import LoggedError
    from cobaya.run import run
    from cobaya.yaml import yaml_load_file

    info = yaml_load_file(str(bundled(f"yaml/scan_{space}.yaml")))
    info["likelihood"]["imaster_like.IMaster"]["data_file"] = str(product)
    info["output"] = str(product.parent / f"scan_{space}")
    try:
        products = run(info, force=overwrite, debug=logging.WARNING, no_mpi=True)[1].products()
    except LoggedError as error:
        # Cobaya's own errors cannot be sent to another process.
        raise InputError(str(error)) from None
    return products["summary"]["S8"], products["sample"][["S8", "chi2"]].to_numpy().T
