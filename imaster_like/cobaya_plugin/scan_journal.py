"""The record of finished grid points, from which a scan resumes with any number of ranks."""

import glob
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cobaya.model import LogPosterior

from imaster_like.errors import InputError

FORMAT_VERSION = 1
_PARTS = ("logpriors", "loglikes", "derived")


class Journal:
    """One file for each rank, one JSON line for each point. `stem` starts their names; None keeps nothing."""

    def __init__(self, stem: Path | None, rank: int) -> None:
        self._stem, self._rank = stem, rank

    def read(self) -> dict[int, LogPosterior]:
        if self._stem is None:
            return {}
        results = {}
        for path in self._stem.parent.glob(f"{glob.escape(self._stem.name)}.[0-9]*"):
            for line in path.read_text(errors="replace").splitlines():
                try:
                    entry = json.loads(line)
                except ValueError:  # cut short by a kill: the point is computed again
                    continue
                if not isinstance(entry, dict) or entry.get("format_version") != FORMAT_VERSION:
                    raise InputError(f"{path} was written by another version. Start again with --force.")
                results[entry["index"]] = LogPosterior(**{part: entry[part] for part in _PARTS})
        return results

    @contextmanager
    def writer(self) -> Iterator[Callable[[int, LogPosterior], None]]:
        if self._stem is None:
            yield lambda index, result: None
            return
        path = self._stem.with_name(f"{self._stem.name}.{self._rank + 1}")
        with path.open("a", buffering=1) as stream:
            if stream.tell():
                stream.write("\n")  # ends a line that was cut short

            def record(index: int, result: LogPosterior) -> None:
                parts = {part: [float(value) for value in getattr(result, part)] for part in _PARTS}
                stream.write(json.dumps({"format_version": FORMAT_VERSION, "index": index, **parts}) + "\n")

            yield record
