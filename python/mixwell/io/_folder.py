"""Which of some files are the chains of a run, and which the sampler wrote beside them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from .._util.messages import ReadError, natural_key
from ._file import uncompressed_name
from .formats._arrays import is_zarr
from .formats._coda import CODA, is_index
from .formats._entry import Entry, Format
from .formats._registry import FORMATS, format_of, is_side_file

# Files, each with its format.
Files = dict[Entry, Format]


@dataclass
class Survey:
    """`unknown` has the files of no format, each with the cause."""

    files: Files = field(default_factory=dict)
    unknown: dict[Entry, ReadError] = field(default_factory=dict)

    def chains(self) -> Files:
        """Those of the first format that is present, less the side files that look like it."""
        for found in FORMATS:
            entries = [entry for entry, its in self.files.items() if its is found]
            if not entries or (found is CODA and self._coda_is_a_chance_likeness(entries)):
                continue
            entries = [entry for entry in entries if not is_side_file(entry, found)] or entries
            return dict.fromkeys(found.chains_among(entries), found)
        return {}

    def _coda_is_a_chance_likeness(self, entries: list[Entry]) -> bool:
        has_both_parts = len({is_index(entry.head) for entry in entries}) == 2
        return not has_both_parts and len(entries) < len(self.files)


def survey(paths: Iterable[str]) -> Survey:
    found = Survey()
    for entry in map(Entry, paths):
        try:
            found.files[entry] = format_of(entry)
        except ReadError as error:
            found.unknown[entry] = error
    return found


def listing(folder: str) -> list[str]:
    names = sorted(os.listdir(folder), key=natural_key)
    paths = (os.path.join(folder, name) for name in names if not name.startswith("."))
    return [path for path in paths if os.path.isfile(path) or is_zarr(path)]


def name_pattern(path: str) -> tuple[object, ...]:
    """What the names of one run's chains share: all but their numbers."""
    return tuple(natural_key(uncompressed_name(path))[::2])
