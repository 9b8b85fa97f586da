"""The error raised for anything that the user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file or setting, the value and the fix."""


def suggest(name: object, allowed: Iterable[str]) -> str:
    """A sentence that offers the nearest allowed name, or else lists them all."""
    names = list(allowed)
    by_lower_case = {known.lower(): known for known in names}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(names)}."
