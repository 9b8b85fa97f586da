"""`imaster demo`: a small simulated survey, through both routes and Cobaya, to S8."""

import logging
from pathlib import Path

import numpy as np
from cobaya.run import run
from cobaya.yaml import yaml_load_file

from imaster_like.arrays import Floats
from imaster_like.files.access.atomic import check_writable
from imaster_like.likelihood.scan import ScanMinimum
from imaster_like.pipeline.config import load_job
from imaster_like.pipeline.measure_job import MeasureSettings, run_measure
from imaster_like.report.demo_plot import demo_figure
from imaster_like.report.figures import save
from imaster_like.resources import bundled

logger = logging.getLogger(__name__)


def run_demo(folder: Path, *, overwrite: bool) -> str:
    """Write the product, both scans and the picture to `folder`, and give the summary to print."""
    settings = load_job(
        MeasureSettings, bundled("yaml/measure_mock.yaml"), {"output": folder / "product.fits"}
    )
    check_writable(folder / "demo.png", overwrite=overwrite)
    product = run_measure(settings, overwrite=overwrite)
    minima, curves = {}, {}
    for space in product.spaces:
        logger.info("Scanning S8 in %s space with Cobaya.", space)
        minima[space], curves[space] = _scan(space, settings.output, overwrite)
    save(demo_figure(product, curves, settings.cosmology.s8), folder / "demo.png")
    lines = [
        f"{'simulated truth':<16}S8 = {settings.cosmology.s8:.4f}",
        *(f"{space + ' space':<16}{minimum.describe('S8')}" for space, minimum in minima.items()),
        f"{'difference':<16}{minima['real'].minimum - minima['harmonic'].minimum:+.4f}",
    ]
    return "\n" + "\n".join(lines) + f"\n\nThe product, the scans and demo.png are in {folder}."


def _scan(space: str, product: Path, overwrite: bool) -> tuple[ScanMinimum, Floats]:
    """Scan one space, for the minimum, and for S8 and χ² along the grid."""
    info = yaml_load_file(str(bundled(f"yaml/scan_{space}.yaml")))
    info["likelihood"]["imaster_like.IMaster"]["data_file"] = str(product)
    info["output"] = str(product.parent / f"scan_{space}")
    products = run(info, force=overwrite, debug=logging.WARNING)[1].products()
    sample = products["sample"]
    return products["summary"]["S8"], np.array([sample["S8"], sample["chi2"]])
