"""Array aliases and angular units."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

ARCMIN = math.pi / 10800  # radians
SQUARE_DEGREE = (math.pi / 180) ** 2  # steradians
