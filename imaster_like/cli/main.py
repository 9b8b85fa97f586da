"""Parse the command line and hand over to one command's module."""

import argparse
import logging
import sys
from collections.abc import Sequence
from importlib import import_module

from imaster_like import __version__
from imaster_like.errors import InputError

# Each command's module has add_arguments(parser) and run(arguments), and is imported only when chosen.
COMMANDS = {
    "demo": "run a small simulated survey through both spaces to S8",
    "init": "write the example YAML files and data to a folder",
    "measure": "shape catalogue to band powers, windows and covariance",
    "reconstruct": "band powers from ξ± or pseudo-spectra measured elsewhere",
    "inspect": "what a product holds, with S/N and null tests",
    "plot": "draw a product, chains or grid scans",
    "export": "write a product as SACC, windows included",
    "ensemble": "many mocks through both spaces, with a report",
    "cosmosis-path": "print the path of the CosmoSIS module",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="imaster", description="Cosmic shear that matches in both spaces.")
    parser.add_argument("--version", action="version", version=f"imaster-like {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = import_module(f"imaster_like.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)

    logger = logging.getLogger("imaster_like")
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    # Cobaya gives the root logger a handler of its own, which would print each line again.
    logger.propagate = False
    try:
        arguments.run(arguments)
    except InputError as error:
        print(f"imaster {arguments.command}: error: {error}", file=sys.stderr)
        return 2
    except (OSError, MemoryError) as error:
        print(f"imaster {arguments.command}: error: {type(error).__name__}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"imaster {arguments.command}: interrupted", file=sys.stderr)
        return 130
    finally:
        logger.removeHandler(handler)
        logger.propagate = True
    return 0


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
