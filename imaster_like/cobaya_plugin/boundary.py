"""Where our input errors meet Cobaya, which would turn a ValueError into a silent zero likelihood."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from cobaya.log import LoggedError

from imaster_like.errors import InputError


class StopRun(LoggedError, SystemExit):
    """A LoggedError that, if nobody catches it, ends the program with status 1 and no traceback.

    The exception hook of Cobaya 3.6 prints a traceback even for a LoggedError, but Python never
    calls that hook for a SystemExit.
    """

    def __init__(self, logger: logging.Logger, message: str) -> None:
        super().__init__(logger, "%s", message)
        self.code = 1


@contextmanager
def stop_on_bad_input(logger: logging.Logger) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise StopRun(logger, str(error)) from None
