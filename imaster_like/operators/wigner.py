"""Sums over ℓ and over θ with d±_ℓ(θ) = d^ℓ_{2,±2}(θ) and with Legendre polynomials.

Spin-2 arrays have a channel axis of length two, second from last: plus, then minus. Angles are radians.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import ducc0
import numpy as np

from imaster_like.arrays import Floats
from imaster_like.threads import thread_count

# From this many rows, one recursion and matrix products beat ducc's recursion for every two rows.
_MANY_ROWS = 64
_BLOCK = 256
# ducc takes signed indices before version 0.42, and unsigned ones from then on.
ORDER_TYPE = np.int64 if tuple(map(int, ducc0.__version__.split(".")[:2])) < (0, 42) else np.uintp


def mode_density(lmax: int) -> Floats:
    """Compute g_ℓ = (2ℓ + 1) / 4π, the number of modes per steradian, from ℓ = 0."""
    return (2 * np.arange(lmax + 1) + 1) / (4 * np.pi)


def sum_over_ell(coefficients: Floats, theta: Floats) -> Floats:
    """Compute Σ_ℓ c±_ℓ d±_ℓ(θ), the step from harmonic to real space.

    Parameters
    ----------
    coefficients
        c±_ℓ from ℓ = 0, shape (..., 2, lmax + 1).
    theta
        In radians, shape (n_theta,).

    Returns
    -------
    sums
        Shape (..., 2, n_theta).
    """
    rows = coefficients.reshape(-1, *coefficients.shape[-2:])
    if len(rows) < _MANY_ROWS:
        result = _two_rows_at_a_time(lambda packed: _synthesise(packed, theta), rows)
    else:
        result = np.zeros((len(rows), 2, len(theta)))
        for ells, block in _wigner_blocks(theta, rows.shape[-1] - 1):
            for channel in range(2):
                result[:, channel] += rows[:, channel, ells] @ block[channel]
    return result.reshape(*coefficients.shape[:-1], len(theta))


def sum_over_theta(values: Floats, theta: Floats, lmax: int) -> Floats:
    """Compute Σ_θ v±(θ) d±_ℓ(θ), the step from real to harmonic space.

    Parameters
    ----------
    values
        v±, with any quadrature weights in it, shape (..., 2, n_theta).
    theta
        In radians, shape (n_theta,).
    lmax
        The last multipole.

    Returns
    -------
    sums
        Shape (..., 2, lmax + 1).
    """
    rows = values.reshape(-1, *values.shape[-2:])
    if len(rows) < _MANY_ROWS:
        result = _two_rows_at_a_time(lambda packed: _analyse(packed, theta, lmax), rows)
    else:
        rows, theta = _on_fewer_nodes(rows, theta, lmax)
        result = np.zeros((len(rows), 2, lmax + 1))
        for ells, block in _wigner_blocks(theta, lmax):
            for channel in range(2):
                result[:, channel, ells] = rows[:, channel] @ block[channel].T
    return result.reshape(*values.shape[:-1], lmax + 1)


def wigner_table(theta: Floats, lmax: int) -> Floats:
    """Tabulate d±_ℓ(θ), shape (2, lmax + 1, n_theta), for callers that use it many times."""
    table = np.zeros((2, lmax + 1, len(theta)))
    for ells, block in _wigner_blocks(theta, lmax):
        table[:, ells] = block
    return table


def legendre_sum_over_ell(coefficients: Floats, theta: Floats) -> Floats:
    """Compute Σ_ℓ c_ℓ P_ℓ(cos θ): shape (..., lmax + 1) to (..., n_theta)."""
    lmax = coefficients.shape[-1] - 1
    rows = coefficients.reshape(-1, lmax + 1) / np.sqrt(mode_density(lmax))
    sums = [ducc0.sht.alm2leg(alm=row[None] + 0j, lmax=lmax, theta=theta, **_order(0)) for row in rows]
    return np.real(sums).reshape(*coefficients.shape[:-1], len(theta))


def legendre_sum_over_theta(values: Floats, theta: Floats, lmax: int) -> Floats:
    """Compute Σ_θ v(θ) P_ℓ(cos θ): shape (n_theta,) to (lmax + 1,)."""
    sums = ducc0.sht.leg2alm(leg=values[None, :, None] + 0j, lmax=lmax, theta=theta, **_order(0))
    return sums[0].real / np.sqrt(mode_density(lmax))


def _on_fewer_nodes(values: Floats, theta: Floats, lmax: int) -> tuple[Floats, Floats]:
    """Move weights (..., n_theta) to Chebyshev nodes, if those are fewer, without changing any Σ v d_ℓ.

    d_ℓ(θ) has no frequency above ℓ, so that a polynomial through these nodes matches it to rounding.
    """
    middle, half_width = (theta.max() + theta.min()) / 2, np.ptp(theta) / 2
    phase = lmax * half_width
    count = int(phase + 12 * np.cbrt(phase)) + 16
    if phase < 1 or 2 * count > min(len(theta), lmax):
        return values, theta
    angles = np.pi * (np.arange(count) + 0.5) / count
    nodes, barycentric = middle + half_width * np.cos(angles), (-1) ** np.arange(count) * np.sin(angles)
    rows = values.reshape(-1, len(theta))
    moved = np.zeros((len(rows), count))
    for start in range(0, len(theta), _BLOCK):
        offsets = theta[start : start + _BLOCK, None] - nodes
        shares = barycentric / np.where(offsets == 0, 1e-100, offsets)
        moved += rows[:, start : start + _BLOCK] @ (shares / shares.sum(axis=1, keepdims=True))
    return moved.reshape(*values.shape[:-1], count), nodes


def _order(m: int) -> dict[str, object]:
    """Give ducc's options for the one order m = spin, whose harmonics are the functions that we need."""
    return {"spin": m, "mval": np.array([m], ORDER_TYPE), "mstart": np.zeros(1, ORDER_TYPE)}


def _two_rows_at_a_time(transform: Callable[[np.ndarray], np.ndarray], rows: Floats) -> Floats:
    """Apply a real transform to every row, with two rows packed into each complex one."""
    packed = rows[::2].astype(complex)
    packed[: len(rows) // 2].imag = rows[1::2]
    with ThreadPoolExecutor(min(thread_count(), len(packed))) as pool:
        done = np.array(list(pool.map(transform, packed)))
    return np.stack([done.real, done.imag], axis=1).reshape(-1, *done.shape[1:])[: len(rows)]


def _synthesise(channels: np.ndarray, theta: Floats) -> np.ndarray:
    """Sum over ℓ with ducc, for coefficients of shape (2, lmax + 1)."""
    # At m = 2, Q ∓ iU = -Σ (E ∓ iB) √g d±. Stopping at the last non-zero ℓ halves the cost for bands.
    lmax = int(np.flatnonzero(channels.any(axis=0)).max(initial=2))
    plus, minus = channels[:, : lmax + 1] / np.sqrt(mode_density(lmax))
    alm = np.array([-(plus + minus) / 2, -0.5j * (plus - minus)])
    q, u = ducc0.sht.alm2leg(alm=alm, lmax=lmax, theta=theta, **_order(2))[..., 0]
    return np.array([q - 1j * u, q + 1j * u])


def _analyse(channels: np.ndarray, theta: Floats, lmax: int) -> np.ndarray:
    """Sum over θ with ducc, for values of shape (2, n_theta)."""
    plus, minus = channels
    leg = np.array([-(plus + minus) / 2, -0.5j * (plus - minus)])[..., None]
    alm = np.zeros((2, lmax + 1), complex)
    e, b = ducc0.sht.leg2alm(leg=leg, lmax=lmax, theta=theta, alm=alm, **_order(2))
    return np.array([e - 1j * b, e + 1j * b]) / np.sqrt(mode_density(lmax))


def _wigner_blocks(theta: Floats, lmax: int) -> Iterator[tuple[slice, Floats]]:
    """Yield d± for consecutive ℓ from 2, by the upward three-term recursion. Each block is overwritten."""
    cosine, sign = np.cos(theta), np.array([[1.0], [-1.0]])
    previous = np.zeros((2, len(theta)))
    current = np.array([np.cos(theta / 2) ** 4, np.sin(theta / 2) ** 4])
    block, factor = np.empty((2, _BLOCK, len(theta))), np.empty((2, len(theta)))
    for start in range(2, lmax + 1, _BLOCK):
        stop = min(start + _BLOCK, lmax + 1)
        for ell in range(start, stop):
            block[:, ell - start] = current
            divisor = ell * ((ell + 1) ** 2 - 4)
            np.subtract(
                (2 * ell + 1) * ell * (ell + 1) / divisor * cosine, 4 * (2 * ell + 1) / divisor * sign, factor
            )
            factor *= current
            previous *= -(ell + 1) * (ell**2 - 4) / divisor
            previous += factor
            previous, current = current, previous
        yield slice(start, stop), block[:, : stop - start]
