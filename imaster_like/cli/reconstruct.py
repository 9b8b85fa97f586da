"""`imaster reconstruct`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from imaster_like.cli.common import add_output
from imaster_like.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "input", type=Path, help="YAML settings, or a SACC or 2pt FITS file of ξ± to take with defaults"
    )
    parser.add_argument("--xi-file", type=Path, help="in place of the settings' xi_file")
    parser.add_argument("--nz-file", type=Path, help="in place of the settings' nz_file")
    parser.add_argument("--theta-unit", metavar="UNIT", help="of θ in a file that does not record its own")
    add_output(parser, "the product (default: the settings' output, or <input>_band_powers.fits)")


def run(arguments: Namespace) -> None:
    """Turn someone else's measurement into a product."""
    from imaster_like.files.access.opening import container_of
    from imaster_like.pipeline.config import load_job
    from imaster_like.pipeline.reconstruct_job import ReconstructSettings, run_reconstruct
    from imaster_like.report.inspection import describe_product

    config = arguments.input
    overrides = {name: getattr(arguments, name) for name in ("xi_file", "nz_file", "theta_unit", "output")}
    if container_of(config) != "text":
        if arguments.xi_file is not None:
            raise InputError(f"{config} and --xi-file both give the ξ±. Leave one out.")
        overrides |= {
            "xi_file": config,
            "output": arguments.output or Path(f"{config.stem}_band_powers.fits"),
        }
        config = None
    settings = load_job(ReconstructSettings, config, overrides)
    print(describe_product(run_reconstruct(settings, overwrite=arguments.force)))
