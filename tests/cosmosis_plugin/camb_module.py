"""A CosmoSIS module that stands in for the standard library's CAMB interface."""

from functools import cache

import camb
import numpy as np

NAMES = ("omega_m", "omega_b", "h0", "n_s", "a_s", "mnu", "omega_k", "w")


@cache
def tables(omega_m, omega_b, h, n_s, a_s, mnu, omega_k, w):
    z = np.linspace(0, 2, 40) ** 2
    settings = camb.set_params(
        H0=100 * h,
        ombh2=omega_b * h**2,
        omch2=(omega_m - omega_b) * h**2 - mnu / 93.14,
        ns=n_s,
        As=a_s,
        mnu=mnu,
        omk=omega_k,
        w=w,
        redshifts=list(z[::-1]),
        kmax=10,
        halofit_version="takahashi",
        WantCls=False,
    )
    results = camb.get_results(settings)
    k_h, _, linear = results.get_linear_matter_power_spectrum()
    return z, results.h_of_z(z), k_h, linear, results.get_nonlinear_matter_power_spectrum()[2]


def execute(block):
    z, hubble, k_h, linear, nonlinear = tables(*(block["cosmological_parameters", name] for name in NAMES))
    block["distances", "z"], block["distances", "h"] = z, hubble
    block.put_grid("matter_power_lin", "z", z, "k_h", k_h, "p_k", linear)
    block.put_grid("matter_power_nl", "z", z, "k_h", k_h, "p_k", nonlinear)
    return 0
