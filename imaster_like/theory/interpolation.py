"""Cubic interpolation as weights, so that it can be set up once and applied at every step."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from imaster_like.arrays import Floats, Ints

_FOUR = np.arange(4)


def spline_matrix(nodes: Floats, x: Floats, *, derivative: bool = False) -> Floats:
    """S of shape (n_x, n_nodes): S @ y is the cubic spline through y, or its slope, at x.

    Beyond the nodes the spline continues along its tangent.
    """
    spline = CubicSpline(nodes, np.eye(len(nodes)))
    inside = np.clip(x, nodes[0], nodes[-1])
    slope = spline(inside, 1)
    return slope if derivative else spline(inside) + (x - inside)[:, None] * slope


def redshift_matrix(table_z: Floats, z: Floats, *, derivative: bool = False) -> Floats:
    """`spline_matrix` in ln(1 + z), remembered: a theory code returns the same redshifts each step."""
    return _redshift_matrix(_key(table_z), _key(z), derivative)


def local_cubic(nodes: Floats, x: Floats) -> tuple[Ints, Floats]:
    """Indices and weights, each (4, *x.shape), of the cubic through the four nodes around each x.

    Beyond the nodes it is the straight line through the last two.
    """
    inside = np.minimum(np.maximum(x, nodes[0]), nodes[-1])
    first = nodes[2:-2].searchsorted(inside)
    index = np.add.outer(_FOUR, first)
    a, b, c, d = inside - nodes.take(index)
    ab, cd = a * b, c * d
    weight = _lagrange_scales(_key(nodes)).take(first, axis=1)
    weight[0] *= b * cd
    weight[1] *= a * cd
    weight[2] *= ab * d
    weight[3] *= ab * c
    excess = x - inside
    if excess.min() < 0:
        steps = np.minimum(excess, 0) / (nodes[1] - nodes[0])
        weight[0] -= steps
        weight[1] += steps
    if excess.max() > 0:
        steps = np.maximum(excess, 0) / (nodes[-1] - nodes[-2])
        weight[2] -= steps
        weight[3] += steps
    return index, weight


def _key(values: Floats) -> bytes:
    return np.asarray(values, dtype=float).tobytes()


@lru_cache(maxsize=64)
def _redshift_matrix(table_z: bytes, z: bytes, derivative: bool) -> Floats:
    return spline_matrix(np.log1p(np.frombuffer(table_z)), np.log1p(np.frombuffer(z)), derivative=derivative)


@lru_cache(maxsize=8)
def _lagrange_scales(nodes: bytes) -> Floats:
    """1 / Π_{m≠j} (x_j - x_m) for every run of four nodes, (4, n_nodes - 3)."""
    runs = np.lib.stride_tricks.sliding_window_view(np.frombuffer(nodes), 4).T
    return 1 / (runs[:, None] - runs[None] + np.eye(4)[:, :, None]).prod(axis=1)
