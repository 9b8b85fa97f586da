"""The metadata is in setup.cfg. This only puts yaml/ and data/ inside the built package.

Shipped at the top level, yaml/ would collide with PyYAML.
"""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithExamples(build_py):
    def run(self) -> None:
        if self.editable_mode:
            return
        package = Path(self.build_lib) / "imaster_like"
        # Files left by an earlier build would ship too.
        shutil.rmtree(package, ignore_errors=True)
        super().run()
        for name in ("yaml", "data"):
            shutil.copytree(name, package / "examples" / name, ignore=shutil.ignore_patterns(".*", "chains"))


setup(cmdclass={"build_py": BuildWithExamples})
