"""A simulated survey like HSC Y1: its footprint, densities and redshift distributions."""

import healpy as hp
import numpy as np
from scipy.spatial import KDTree

from imaster_like.arrays import ARCMIN, SQUARE_DEGREE, Floats
from imaster_like.dataset import SourceRedshifts
from imaster_like.threads import thread_count

HSC_Y1_DENSITIES = (5.5, 5.5, 4.2, 2.4)  # per arcmin²
_HSC_Y1_MEAN_REDSHIFTS = (0.536, 0.781, 1.077, 1.286)
# RA and Dec limits in degrees, and relative area, of XMM, GAMA09H, WIDE12H, GAMA15H, HECTOMAP and VVDS.
_HSC_Y1_FIELDS = np.array(
    [
        [29.1, 39.2, -6.4, -1.8, 28.2],
        [128.4, 141.1, -1.7, 4.6, 36.7],
        [175.8, 182.7, -1.7, 1.3, 13.2],
        [210.0, 225.4, -1.7, 1.3, 31.8],
        [240.0, 248.0, 42.2, 44.4, 11.7],
        [330.7, 341.4, -0.8, 2.2, 20.7],
    ]
)
_HSC_Y1_AREA = 136.9 * SQUARE_DEGREE
# Star holes: radius in arcmin, and the expected number that cover a point.
_HOLES = ((0.5, 0.03), (1.0, 0.03), (2.0, 0.025), (4.0, 0.02), (8.0, 0.015))


def hsc_y1_like_redshifts() -> SourceRedshifts:
    """Make a simulated n(z): gamma distributions with the mean redshifts of the HSC Y1 mock bins."""
    z = np.linspace(0, 3, 301)
    mean = np.array(_HSC_Y1_MEAN_REDSHIFTS)[:, None]
    shape = (mean / (0.11 * (1 + mean))) ** 2
    density = (z / mean) ** (shape - 1) * np.exp(shape * (1 - z / mean))
    return SourceRedshifts(z, density / np.trapezoid(density, z)[:, None])


class HscY1Like:
    """Six simulated fields at the places of HSC Y1's, with its area and with random star holes."""

    area = _HSC_Y1_AREA

    def __init__(self) -> None:
        ra, height = np.radians(_HSC_Y1_FIELDS[:, :2]), np.sin(np.radians(_HSC_Y1_FIELDS[:, 2:4]))
        self._shares = _HSC_Y1_FIELDS[:, 4] / _HSC_Y1_FIELDS[:, 4].sum()
        gross_area = self.area * np.exp(sum(depth for _, depth in _HOLES))
        # The real fields do not fill their bounding boxes, so each box shrinks to its field's area.
        sides = np.array([np.diff(ra)[:, 0], np.diff(height)[:, 0]])
        self._sides = sides * np.sqrt(gross_area * self._shares / sides.prod(axis=0))
        self._centres = np.array([ra.mean(axis=1), height.mean(axis=1)])
        rng = np.random.default_rng(1)
        self._holes = []
        for radius, depth in _HOLES:
            stars = self._draw_unmasked(round(depth * gross_area / (np.pi * (radius * ARCMIN) ** 2)), rng)
            self._holes.append((radius * ARCMIN, KDTree(hp.ang2vec(*stars))))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw the colatitude and longitude of random points outside the holes, shape (2, count)."""
        kept = np.empty((2, 0))
        while kept.shape[1] < count:
            points = self._draw_unmasked(min(int(1.2 * (count - kept.shape[1])) + 10, 2_000_000), rng)
            vectors = hp.ang2vec(*points)
            clear = [
                np.isinf(stars.query(vectors, distance_upper_bound=radius, workers=thread_count())[0])
                for radius, stars in self._holes
            ]
            kept = np.concatenate([kept, points[:, np.all(clear, axis=0)]], axis=1)
        return kept[:, :count]

    def _draw_unmasked(self, count: int, rng: np.random.Generator) -> Floats:
        """Random points anywhere in the six boxes."""
        field = rng.choice(len(self._shares), count, p=self._shares)
        longitude, height = self._centres[:, field] + self._sides[:, field] * rng.uniform(
            -0.5, 0.5, (2, count)
        )
        return np.array([np.arccos(height), longitude])
