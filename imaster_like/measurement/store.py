"""Where a measurement keeps its finished steps."""

from typing import Protocol

import numpy as np


class Store(Protocol):
    """Arrays by key. A key is a tuple of plain values that names a step and all its settings."""

    def load(self, key: tuple[object, ...]) -> np.ndarray | None: ...

    def save(self, key: tuple[object, ...], array: np.ndarray) -> None: ...

    def discard(self, key: tuple[object, ...]) -> None: ...


class NoStore:
    """Keeps nothing."""

    def load(self, key: tuple[object, ...]) -> None:
        return None

    def save(self, key: tuple[object, ...], array: np.ndarray) -> None:
        pass

    def discard(self, key: tuple[object, ...]) -> None:
        pass
