"""The additive bias that the PSF leaves in a two-point function."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from imaster_like.arrays import Floats

TWO_TERM_NAMES = ("psf_alpha", "psf_beta")


@dataclass(frozen=True)
class PsfModel:
    """Σ_ab p_a p_b T_ab, with p = mixing @ (the parameters) + mean."""

    templates: Floats  # (n_points, n, n), symmetric in the last two axes
    mixing: Floats  # (n, n)
    mean: Floats  # (n,)

    @property
    def names(self) -> tuple[str, ...]:
        n = len(self.mean)
        return TWO_TERM_NAMES if n == 2 else tuple(f"psf_{number + 1}" for number in range(n))

    def bias(self, parameters: Mapping[str, float]) -> Floats:
        amplitudes = self.mixing @ [parameters.get(name, 0.0) for name in self.names] + self.mean
        return self.templates.reshape(len(self.templates), -1) @ np.outer(amplitudes, amplitudes).ravel()
