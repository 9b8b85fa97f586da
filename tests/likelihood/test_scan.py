import numpy as np
import pytest

from imaster_like.errors import InputError
from imaster_like.likelihood.scan import profiles, scan_minimum

GRID = np.linspace(0.4, 1.2, 101)


def test_a_skewed_curve_is_solved_between_grid_points():
    best = scan_minimum(GRID, 7 + ((GRID**3 - 0.7913**3) / 0.04) ** 2)
    expected = [0.792, 0.7913, 7, np.cbrt(0.7913**3 - 0.04), np.cbrt(0.7913**3 + 0.04)]
    np.testing.assert_allclose(
        [best.grid_minimum, best.minimum, best.chi2, best.lower, best.upper], expected, atol=1e-5
    )
    assert not best.on_edge


@pytest.mark.parametrize(("centre", "edge"), [(1.5, 1.2), (0.1, 0.6)])
def test_the_end_of_the_grid_or_of_the_prior_is_an_edge(centre, edge):
    best = scan_minimum(GRID, np.where(GRID < 0.599, np.inf, ((GRID - centre) / 0.1) ** 2))
    assert best.on_edge
    assert best.minimum == pytest.approx(edge)
    assert np.isnan([best.lower, best.upper]).sum() == 1


def test_one_finite_point_or_none():
    assert scan_minimum(GRID[:3], np.array([np.inf, 2, np.nan])).on_edge
    with pytest.raises(InputError, match="finite"):
        scan_minimum(GRID, np.full(101, np.inf))


def test_profiles_of_a_correlated_gaussian_on_a_coarse_grid():
    covariance = np.array([[1, 0.8, 0.2], [0.8, 2, -0.3], [0.2, -0.3, 1]])
    axis = np.linspace(-12, 12, 17) + 0.4
    x = np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1)
    curves = profiles(np.einsum("...i,ij,...j", x, np.linalg.inv(covariance), x))
    np.testing.assert_allclose(np.array(curves)[:, 6:11], axis[6:11] ** 2 / np.diag(covariance)[:, None])
