"""Where a measurement keeps its finished steps."""

from typing import Protocol

import numpy as np

Key = tuple[object, ...]


class Store(Protocol):
    """Arrays by key. A key is a tuple of plain values that names a step and all its settings."""

    def load(self, key: Key) -> np.ndarray | None: ...

    def save(self, key: Key, array: np.ndarray) -> None: ...

    def discard(self, key: Key) -> None: ...


class NoStore:
    """Keeps nothing."""

    def load(self, key: Key) -> None:
        return None

    def save(self, key: Key, array: np.ndarray) -> None:
        pass

    def discard(self, key: Key) -> None:
        pass
