"""A CosmoSIS module that loads sections saved by an earlier run."""

from pathlib import Path

import numpy as np


def setup(options):
    folder = Path(options["module_options", "folder"])
    return {
        section: {
            path.stem: np.loadtxt(path) for path in (folder / section).glob("*.txt") if path.stem != "values"
        }
        for section in options["module_options", "sections"].split()
    }


def execute(block, sections):
    for section, arrays in sections.items():
        if "p_k" in arrays:
            block.put_grid(section, "z", arrays["z"], "k_h", arrays["k_h"], "p_k", arrays["p_k"])
        else:
            for name, values in arrays.items():
                block[section, name] = values
    return 0
