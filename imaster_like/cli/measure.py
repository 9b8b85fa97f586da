"""`imaster measure`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from imaster_like.cli.common import add_output


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("config", type=Path, help="YAML settings; `imaster init` writes examples")
    add_output(parser, "the product, in place of the settings' output")


def run(arguments: Namespace) -> None:
    """Measure a catalogue, alone or on MPI ranks."""
    from imaster_like.pipeline.config import load_job
    from imaster_like.pipeline.measure_job import MeasureSettings, run_measure, run_measure_on_ranks
    from imaster_like.pipeline.mpi import ranks_writing
    from imaster_like.report.inspection import describe_product

    settings = load_job(MeasureSettings, arguments.config, {"output": arguments.output})
    if (world := ranks_writing(settings.output)) is None:
        print(describe_product(run_measure(settings, overwrite=arguments.force)))
    elif (product := run_measure_on_ranks(settings, world, overwrite=arguments.force)) is not None:
        print(describe_product(product))
