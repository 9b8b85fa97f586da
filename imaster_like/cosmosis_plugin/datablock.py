"""Take the theory and the nuisance parameters from CosmoSIS's data block."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from imaster_like.arrays import Floats
from imaster_like.errors import InputError, suggest
from imaster_like.theory.universe import HUBBLE_100, PowerTable, Universe

logger = logging.getLogger(__name__)

_COSMOLOGY = "cosmological_parameters"
_SHIFTS, _BIASES = "wl_photoz_errors", "shear_calibration_parameters"
_ALIGNMENT = "intrinsic_alignment_parameters"
_NEUTRINO_EV = 93.14  # Σ m_ν over Ω_ν h²
_SMALLEST_K_MAX = 2.0  # 1/Mpc: a power law from further down misses P(k) at the scales that lensing weighs


def read_universe(block: Any, *, nonlinear: bool, z_needed: float) -> Universe:
    """CosmoSIS gives H/c in 1/Mpc, but k in h/Mpc and P in (Mpc/h)³."""
    z, hubble = (_needed(block, "distances", name) for name in ("z", "h"))
    order = np.argsort(z)
    _check_redshifts("distances", z[order], z_needed)
    h = hubble[order[0]] / HUBBLE_100
    if not 0.1 < h < 3:
        raise InputError(f"distances/h is {hubble[order[0]]:g} at z = 0. It must be H/c in 1/Mpc.")
    neutrinos = _first(block, _COSMOLOGY, "omnuh2", default=_first(block, _COSMOLOGY, "mnu") / _NEUTRINO_EV)
    return Universe(
        z=z[order],
        hubble=hubble[order],
        omega_m=_needed(block, _COSMOLOGY, "omega_m"),
        linear=_power(block, "matter_power_lin", h, z_needed),
        omega_k=_first(block, _COSMOLOGY, "omega_k"),
        omega_nu=_first(block, _COSMOLOGY, "omega_nu", default=neutrinos / h**2),
        nonlinear=_power(block, "matter_power_nl", h, z_needed) if nonlinear else None,
    )


def read_spectra(block: Any, section: str, pairs: Sequence[tuple[int, int]]) -> tuple[Floats, Floats]:
    """ℓ, and C_ℓ of shape (n_bins, n_bins, n_ell) in which only `pairs` are filled."""
    ell = np.asarray(_needed(block, section, "ell"), dtype=float)
    n_bins = max(map(max, pairs)) + 1
    spectra = np.zeros((n_bins, n_bins, len(ell)))
    for i, j in pairs:
        name = f"bin_{i + 1}_{j + 1}"
        name = name if block.has_value(section, name) else f"bin_{j + 1}_{i + 1}"
        spectra[i, j] = spectra[j, i] = _needed(block, section, name)
    return ell, spectra


def own_parameters(block: Any, section: str, names: Sequence[str]) -> dict[str, float]:
    """Parameters under the names that Cobaya uses. CosmoSIS ignores case."""
    by_lower_case = {name.lower(): name for name in names}
    parameters = {}
    for _, key in block.keys(section):
        if key not in by_lower_case:
            hint = suggest(key, names) if names else "With theory = shear_cl, earlier modules apply it."
            raise InputError(f"[{section}] sets {key}, which this model does not have. {hint}")
        parameters[by_lower_case[key]] = float(block[section, key])
    return parameters


def standard_parameters(block: Any, n_bins: int, pivot: float) -> dict[str, float]:
    """The standard library's shifts, biases and NLA alignment, under our names."""
    if _first(block, _ALIGNMENT, "a2") or _first(block, _ALIGNMENT, "bias_ta"):
        raise InputError(
            f"[{_ALIGNMENT}] asks for TATT, and theory = matter_power has NLA alone. Set A2 and bias_ta to "
            "zero, or compute the spectra in earlier modules and set theory = shear_cl."
        )
    slope = _first(block, _ALIGNMENT, "alpha1", "alpha")
    # The standard library's NLA power law pivots at z0 = 0 unless told otherwise.
    default_pivot = 0.0 if block.has_value(_ALIGNMENT, "alpha") else pivot
    their_pivot = _first(block, _ALIGNMENT, "z_piv", "z0", default=default_pivot)
    amplitude = _first(block, _ALIGNMENT, "a1", "a") * ((1 + pivot) / (1 + their_pivot)) ** slope
    parameters = {"A_IA": amplitude, "eta_IA": slope}
    for number in range(1, n_bins + 1):
        parameters[f"dz_{number}"] = _first(block, _SHIFTS, f"bias_{number}")
        parameters[f"m_{number}"] = _first(block, _BIASES, f"m{number}")
    return parameters


def warn_about_unused(block: Any, n_bins: int) -> None:
    numbers = range(1, n_bins + 1)
    used = {
        _SHIFTS: {f"bias_{number}" for number in numbers},
        _BIASES: {f"m{number}" for number in numbers},
        _ALIGNMENT: {"a", "a1", "a2", "alpha", "alpha1", "alpha2", "bias_ta", "z0", "z_piv"},
    }
    unused = [
        f"{section}/{key}" for section in used for _, key in block.keys(section) if key not in used[section]
    ]
    if unused:
        logger.warning("imaster: these parameters have no effect on this likelihood: %s.", ", ".join(unused))


def _power(block: Any, section: str, h: float, z_needed: float) -> PowerTable:
    _needed(block, section, "p_k")
    z, k_h, power = block.get_grid(section, "z", "k_h", "p_k")
    order = np.argsort(z)
    _check_redshifts(section, z[order], z_needed)
    if k_h[-1] < _SMALLEST_K_MAX / max(h, 0.4):
        raise InputError(f"{section} ends at k = {k_h[-1]:.3g} h/Mpc. Raise the Boltzmann code's kmax to 15.")
    return PowerTable(k_h * h, z[order], power[order] / h**3)


def _check_redshifts(section: str, z: Floats, z_needed: float) -> None:
    if len(z) < 4 or z[0] > 1e-6 or z[-1] < z_needed:
        raise InputError(
            f"{section} has {len(z)} redshifts from {z[0]:.3g} to {z[-1]:.3g}, but the sources need four "
            f"or more from 0 to {z_needed:.3g}. Widen the Boltzmann code's range (zmax, zmax_background)."
        )


def _needed(block: Any, section: str, name: str) -> Any:
    if not block.has_value(section, name):
        raise InputError(
            f"The data block has no {section}/{name}. Put a module that computes it before this one, "
            "or check the option 'theory'."
        )
    return block[section, name]


def _first(block: Any, section: str, *names: str, default: float = 0.0) -> float:
    return next((float(block[section, name]) for name in names if block.has_value(section, name)), default)
