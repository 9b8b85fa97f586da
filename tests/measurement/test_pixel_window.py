import numpy as np
import pytest
from astropy.io import fits

from imaster_like.measurement.pixel_window import pixel_window


@pytest.mark.parametrize("nside", [64, 512, 2048, 4096])
def test_pixel_window_matches_the_healpix_tables(reference_data, nside):
    table = fits.getdata(reference_data / f"healpix/pixel_window_n{nside:04d}.fits")
    for spin, column in ((0, "TEMPERATURE"), (2, "POLARIZATION")):
        ours = pixel_window(nside, 2 * nside, spin=spin)
        np.testing.assert_allclose(ours[2:], table[column].ravel()[2 : 2 * nside + 1], rtol=1e-3)
