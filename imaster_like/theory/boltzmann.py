"""One run of CAMB, without Cobaya."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from imaster_like.arrays import Floats
from imaster_like.errors import InputError
from imaster_like.theory.universe import PowerTable, Universe

DEFAULT_K_MAX = 10.0  # 1/Mpc


def run_camb(parameters: Mapping[str, Any], z: Floats, k_max: float) -> tuple[Universe, float]:
    """The linear universe at the ascending redshifts z, which start at zero, and its σ8.

    `parameters` are those of `camb.set_params`.
    """
    import camb

    try:
        settings = camb.set_params(**{**parameters, "redshifts": list(z[::-1]), "kmax": k_max})
        settings.WantCls = settings.Want_CMB = False
        settings.NonLinear = camb.model.NonLinear_none
        results = camb.get_results(settings)
    except (camb.CAMBError, ValueError) as error:
        raise InputError(f"CAMB refuses {dict(parameters)}: {error}") from None
    k, _, power = results.get_linear_matter_power_spectrum(hubble_units=False, k_hunit=False)
    universe = Universe(
        z=z,
        hubble=results.h_of_z(z),
        omega_m=settings.omegam,
        linear=PowerTable(k, z, np.asarray(power)),
        omega_k=settings.omk,
        omega_nu=settings.omeganu,
    )
    return universe, float(results.get_sigma8_0())
