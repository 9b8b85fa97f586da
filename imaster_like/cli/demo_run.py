"""`imaster demo`: a small simulated survey, through both routes and Cobaya, to S8."""

import logging
from concurrent.futures import Executor
from pathlib import Path

from imaster_like.cli.demo_scan import scan
from imaster_like.files.access.atomic import check_writable
from imaster_like.pipeline.config import load_job
from imaster_like.pipeline.measure_job import MeasureSettings, run_measure
from imaster_like.report.demo_plot import demo_figure
from imaster_like.report.figures import save
from imaster_like.resources import bundled

logger = logging.getLogger(__name__)


def run_demo(folder: Path, scanner: Executor, *, overwrite: bool) -> str:
    """Write the product, both scans and the picture to `folder`, and give the summary to print."""
    settings = load_job(
        MeasureSettings, bundled("yaml/measure_mock.yaml"), {"output": folder / "product.fits"}
    )
    check_writable(folder / "demo.png", overwrite=overwrite)
    product = run_measure(settings, overwrite=overwrite)
    minima, curves = {}, {}
    for space in product.spaces:
        logger.info("Scanning S8 in %s space with Cobaya.", space)
        minima[space], curves[space] = scanner.submit(scan, space, settings.output, overwrite).result()
    save(demo_figure(product, curves, settings.cosmology.s8), folder / "demo.png")
    lines = [
        f"{'simulated truth':<16}S8 = {settings.cosmology.s8:.4f}",
        *(f"{space + ' space':<16}{minimum.describe('S8')}" for space, minimum in minima.items()),
        f"{'difference':<16}{minima['real'].minimum - minima['harmonic'].minimum:+.4f}",
    ]
    return "\n" + "\n".join(lines) + f"\n\nThe product, the scans and demo.png are in {folder}."
