"""Cobaya inputs for the tests."""

from cobaya import get_model
from cobaya.yaml import yaml_load_file

from imaster_like.resources import bundled

LIKELIHOOD, FAST, SCAN = "imaster_like.IMaster", "imaster_like.FastCAMB", "imaster_like.GridScan"
MOCK_PARAMS = {"H0": 70, "ombh2": 0.02254, "omch2": 0.11417, "ns": 0.97, "mnu": 0}


def example(name):
    return yaml_load_file(str(bundled(f"yaml/{name}.yaml")))


def free(low, high):
    return {"prior": {"min": low, "max": high}}


def options_of(path, **options):
    return {"data_file": str(path), **options}


def model_of(options, params=None, theory=None):
    """The mock cosmology with plain CAMB, unless told otherwise. A parameter given as None is left out."""
    params = {**MOCK_PARAMS, "sigma8": 0.82, **(params or {})}
    return get_model(
        {
            "likelihood": {LIKELIHOOD: options},
            "theory": theory or {"camb": None},
            "params": {name: value for name, value in params.items() if value is not None},
            "stop_at_error": True,
        }
    )


def scan_of(options):
    """The bundled S8 scan on other data, without output."""
    return {**example("scan_harmonic"), "likelihood": {LIKELIHOOD: options}, "output": None}


def chi2_at(model, point=()):
    return model.logposterior(point, as_dict=True)["derived"]["chi2_shear"]
