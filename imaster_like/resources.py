"""The example YAML files and data that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def bundled(name: str) -> Path:
    """The path of a shipped file or folder, such as "yaml/scan_real.yaml" or "data".

    A wheel holds yaml/ and data/ inside the package; a checkout holds them beside it.
    """
    installed = _PACKAGE / "examples"
    return (installed if installed.is_dir() else _PACKAGE.parent) / name
