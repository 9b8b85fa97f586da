"""Where our input errors meet Cobaya, which would turn a ValueError into a silent zero likelihood."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from cobaya.component import CobayaComponent, ComponentNotFoundError
from cobaya.log import LoggedError, get_logger
from cobaya.typing import empty_dict

from imaster_like.errors import InputError, suggest

# Cobaya accepts these for any component.
_RESERVED = {"external", "class", "provides", "requires", "renames", "input_params", "output_params"}
_RESERVED |= {"python_path", "aliases", "package_install"}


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


class _UnknownOption(StopRun, ComponentNotFoundError):
    """The one kind of error that Cobaya lets through unwrapped while it collects defaults."""


class ChecksOptions(CobayaComponent):
    """Forestalls Cobaya's own check for unknown options, which ends in a traceback."""

    @classmethod
    def get_modified_defaults(cls, defaults: dict, input_options: Mapping = empty_dict) -> dict:
        known = {*defaults, *cls.get_annotations(), *_RESERVED}
        for name in input_options:
            if name not in known:
                raise _UnknownOption(
                    get_logger(cls.__name__), f"Unknown option '{name}'. {suggest(name, defaults)}"
                )
        return defaults
