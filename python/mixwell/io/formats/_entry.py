"""A file whose format is known."""

from dataclasses import dataclass, field
from enum import IntEnum

from .._file import File
from ..text._head import Head


class Kind(IntEnum):
    """In a folder, the files of the first kind that is present are the run."""

    STAN = 0
    CODA = 1
    WEIGHTED = 2
    LOG = 3
    STORE = 4
    CHAIN_TABLE = 5
    TABLE = 6


@dataclass
class Entry:
    """A Zarr folder has no `file`, and a store has an empty `head`."""

    path: str
    kind: Kind
    file: File | None = None
    head: Head = field(default_factory=Head)


def store_format(start: bytes) -> str | None:
    """By the file's first bytes."""
    signatures = {
        b"\x93NUMPY": "npy",
        b"PK\x03\x04": "zip",
        b"PAR1": "parquet",
        b"\x89HDF\r\n\x1a\n": "hdf5",
        b"CDF\x01": "classic netcdf",
        b"CDF\x02": "classic netcdf",
    }
    if b"".join(start.removeprefix(b"\xef\xbb\xbf").split()).startswith(b"[{"):
        return "json"
    return next((name for mark, name in signatures.items() if start.startswith(mark)), None)
