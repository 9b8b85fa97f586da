"""`imaster inspect`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("product", type=Path)
    parser.add_argument("--settings", action="store_true", help="also print the settings that made it")


def run(arguments: Namespace) -> None:
    """Print what a product holds."""
    import yaml

    from imaster_like.files.datasets.product_fits import read_product
    from imaster_like.report.inspection import describe_product

    product = read_product(arguments.product)
    print(describe_product(product))
    if arguments.settings:
        print("\n" + yaml.safe_dump(product.settings, sort_keys=False, default_flow_style=None), end="")
