import ducc0
import numpy as np
import pytest

from imaster_like.operators import strips
from tests.slow_reference import all_coefficients


@pytest.mark.parametrize(("skeleton", "lmax"), [(True, 300), (False, 301)])
@pytest.mark.parametrize("limits", [(1.5, 1.68), (0.8, 0.81), (0.0, 0.2), (2.9, np.pi), (0.0, np.pi)])
def test_strip_transforms_equal_duccs_full_sphere_ones(limits, skeleton, lmax, monkeypatch):
    if not skeleton:
        monkeypatch.setattr("imaster_like.operators.skeleton._MAX_SKELETON", 0)
    rng = np.random.default_rng(5)
    theta, phi = np.r_[limits, rng.uniform(*limits, 200)], rng.uniform(0, 2 * np.pi, 202)
    values = rng.standard_normal(2 * len(theta)).view(complex)
    cover = strips.cover(strips.LatitudeCoverage().add(theta).intervals(), lmax)
    options = {"lmax": lmax, "loc": np.stack([theta, phi], axis=1), "epsilon": 1e-10, "spin": 2}

    expected = ducc0.sht.adjoint_synthesis_general(map=np.array([values.real, values.imag]), **options)
    on_rings = np.concatenate([strip.to_rings(strip.fourier_sums(theta, phi, values)) for strip in cover])
    modes = strips.RingModes(strips.skeleton_rings(cover), strips.orders_on_rings(on_rings, lmax, 2))
    assert all((strip._skeleton.from_rings is not None) == skeleton for strip in cover)
    assert ducc0.misc.l2error(all_coefficients(modes, lmax), expected) < 2e-5

    scalar = ducc0.sht.adjoint_synthesis_general(map=values.real[None].copy(), **options | {"spin": 0})
    on_rings = np.concatenate(
        [strip.to_rings(strip.real_fourier_sums(theta, phi, values.real)) for strip in cover]
    )
    modes = strips.RingModes(strips.skeleton_rings(cover), strips.orders_on_rings(on_rings, lmax, 0))
    assert ducc0.misc.l2error(all_coefficients(modes, lmax), scalar) < 2e-5

    q, u = ducc0.sht.synthesis_general(alm=expected[:1], mode="GRAD_ONLY", **options)
    ours = strips.synthesise(cover, expected[0].astype(np.complex64), theta, phi)
    assert ducc0.misc.l2error(ours, q + 1j * u) < 2e-5
