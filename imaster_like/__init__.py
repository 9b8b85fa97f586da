"""Cosmic shear band powers that match between harmonic and real space."""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

# Loaded on first use, so that `imaster --help` and the numerical core never import Cobaya.
_PUBLIC = {
    "FastCAMB": "imaster_like.cobaya_plugin.fast_camb",
    "GridScan": "imaster_like.cobaya_plugin.grid_scan",
    "IMaster": "imaster_like.cobaya_plugin.likelihood",
    "band_coupling": "imaster_like.operators.coupling",
}
__all__ = ["FastCAMB", "GridScan", "IMaster", "band_coupling"]


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
