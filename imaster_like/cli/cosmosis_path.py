"""`imaster cosmosis-path`: what to give as `file =` in a CosmoSIS ini."""

import argparse

from imaster_like.cosmosis_plugin import MODULE_FILE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.epilog = "For example: export IMASTER_MODULE=$(imaster cosmosis-path)"


def run(arguments: argparse.Namespace) -> None:
    """Print the path of the module's file."""
    print(MODULE_FILE)
