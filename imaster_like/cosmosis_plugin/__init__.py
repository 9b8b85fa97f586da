"""The CosmoSIS module: a thin shell over the likelihood."""

from pathlib import Path

# CosmoSIS puts a module's folder first on sys.path, so that file has a folder to itself.
MODULE_FILE = Path(__file__).resolve().parent / "module" / "imaster_cosmosis.py"
EXAMPLES = Path(__file__).resolve().parent / "ini"
