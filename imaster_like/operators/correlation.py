"""Spherical transforms between spectra and ξ±, and the real-space operator of a cut in ℓ."""

from imaster_like.arrays import Floats
from imaster_like.operators.quadrature import Quadrature
from imaster_like.operators.wigner import mode_density, sum_over_ell, sum_over_theta


def spectra_to_correlation(spectra: Floats, theta: Floats) -> Floats:
    """ξ±(θ) = Σ g_ℓ (EE ± BB)_ℓ d±_ℓ(θ): shape (..., 2, lmax + 1) to (..., 2, n_theta)."""
    return sum_over_ell(spectra * mode_density(spectra.shape[-1] - 1), theta)


def correlation_to_spectra(correlation: Floats, rule: Quadrature, lmax: int) -> Floats:
    """(EE ± BB)_ℓ = ∫ dΩ ξ±(θ) d±_ℓ(θ), from values (..., 2, n_theta) at the rule's nodes."""
    return sum_over_theta(correlation * rule.solid_angle, rule.theta, lmax)


def apply_ell_cut(correlation: Floats, rule: Quadrature, cut: Floats, theta: Floats) -> Floats:
    """ξ± at `theta` with its spectrum multiplied by b_ℓ = `cut` (the paper's section 3.4).

    This is ∫ dΩ' b±(θ, θ') ξ±(θ') with b±(θ, θ') = Σ g_ℓ b_ℓ d±_ℓ(θ) d±_ℓ(θ'), never formed as a matrix.
    """
    return spectra_to_correlation(correlation_to_spectra(correlation, rule, len(cut) - 1) * cut, theta)


def couple_spectra(spectra: Floats, factor: Floats, rule: Quadrature, lmax: int) -> Floats:
    """Q± (EE ± BB) at every ℓ up to lmax, for ξ_W or ν given at the rule's nodes."""
    return correlation_to_spectra(spectra_to_correlation(spectra, rule.theta) * factor, rule, lmax)
