"""The slow half of the likelihood, as a Cobaya component of its own so that Cobaya caches it."""

from typing import Any

import numpy as np
from cobaya.theory import HelperTheory

from imaster_like.likelihood.options import LikelihoodOptions
from imaster_like.theory.limber import Limber
from imaster_like.theory.universe import PowerTable, Universe, curvature_from_distances

_BACKGROUND_REDSHIFTS = 32
_POWER_REDSHIFTS = {"halofit": 14, "provider": 32}
_TODAY = np.zeros(1)


class Lensing(HelperTheory):
    """Asks only for quantities that both CAMB and CLASS give, whatever parameters the user samples."""

    def __init__(
        self, name: str, limber: Limber, options: LikelihoodOptions, *, timing: Any, info: dict
    ) -> None:
        super().__init__({"speed": 1000, **info}, name, timing=timing)
        self._limber, self._k_max = limber, options.k_max
        self._nonlinear_from_provider = options.nonlinear == "provider"
        self._background_z = limber.table_redshifts(_BACKGROUND_REDSHIFTS)
        self._power_z = limber.table_redshifts(_POWER_REDSHIFTS[options.nonlinear])
        self._far_z = np.ones(1)

    def get_requirements(self) -> dict[str, Any]:
        nonlinear = (False, True) if self._nonlinear_from_provider else False
        return {
            "Pk_grid": {"z": self._power_z, "k_max": self._k_max, "nonlinear": nonlinear},
            "Hubble": {"z": self._background_z},
            **{
                name: {"z": self._far_z} for name in ("comoving_radial_distance", "angular_diameter_distance")
            },
            **{name: {"z": _TODAY} for name in ("Omega_b", "Omega_cdm", "Omega_nu_massive")},
        }

    def get_can_provide(self) -> list[str]:
        return [self.get_name()]

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **_: float) -> None:
        # What is not finite here becomes a rejection, which the likelihood counts.
        with np.errstate(all="ignore"):
            state[self.get_name()] = self._limber.line_of_sight(self._universe())

    def _universe(self) -> Universe:
        provider = self.provider
        hubble = provider.get_Hubble(self._background_z, units="1/Mpc")
        curvature = curvature_from_distances(
            provider.get_comoving_radial_distance(self._far_z).item(),
            (provider.get_angular_diameter_distance(self._far_z) * (1 + self._far_z)).item(),
        )
        omega_nu = provider.get_Omega_nu_massive(_TODAY).item()
        return Universe(
            z=self._background_z,
            hubble=hubble,
            omega_m=provider.get_Omega_b(_TODAY).item() + provider.get_Omega_cdm(_TODAY).item() + omega_nu,
            linear=PowerTable(*provider.get_Pk_grid(nonlinear=False)),
            omega_k=-curvature / hubble[0] ** 2,
            omega_nu=omega_nu,
            nonlinear=PowerTable(*provider.get_Pk_grid(nonlinear=True))
            if self._nonlinear_from_provider
            else None,
        )
