"""`imaster init`: copy the examples to a folder."""

import argparse
import filecmp
import shlex
import shutil
from pathlib import Path

from imaster_like.cosmosis_plugin import EXAMPLES
from imaster_like.errors import InputError
from imaster_like.files.access.atomic import atomic_write
from imaster_like.resources import bundled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="gets yaml/, data/ and cosmosis/")
    parser.add_argument("--force", action="store_true", help="replace examples that you have changed")


def run(arguments: argparse.Namespace) -> None:
    """Copy the examples, and replace changed ones only if asked."""
    folder = arguments.folder
    origins = {"yaml": bundled("yaml"), "data": bundled("data"), "cosmosis": EXAMPLES}
    copies = {
        folder / name / source.relative_to(origin): source
        for name, origin in origins.items()
        for source in sorted(origin.rglob("*"))
        if source.is_file()
        and not source.name.startswith(".")
        and "chains" not in source.relative_to(origin).parts
    }
    needed = {target: source for target, source in copies.items() if not _same(source, target)}
    changed = [str(target) for target in needed if target.exists()]
    if changed and not arguments.force:
        raise InputError(f"This would replace {', '.join(changed)}. Choose another folder, or pass --force.")
    for target, source in needed.items():
        with atomic_write(target) as scratch:
            shutil.copyfile(source, scratch)
    print(f"{folder} holds the {len(copies)} example files. Next:")
    print(f"  cd {shlex.quote(str(folder))} && cobaya-run yaml/scan_harmonic.yaml")


def _same(source: Path, target: Path) -> bool:
    return target.is_file() and filecmp.cmp(source, target, shallow=False)
