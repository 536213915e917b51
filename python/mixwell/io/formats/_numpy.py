"""NumPy's .npy and .npz."""

import numpy as np

from ..._adapters.trees import from_arrays
from ..._run.request import Request
from ..._run.run import Run
from ..._util.errors import fail
from ..._util.words import some
from .._file import ZIP, File, open_archive
from ._entry import Entry, StoreFormat
from ._saved_frames import EXCEL


def _read_npz(file: File, request: Request) -> Run:
    with open_archive(file) as (archive, names):
        if not names or not all(name.endswith(".npy") for name in names):
            cause = f"this archive is neither .npz nor posteriordb draws ({some(names)})"
            raise fail(file.path, cause)
        arrays = {}
        for name in names:
            try:
                arrays[name[:-4]] = np.lib.format.read_array(archive.open(name))
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                arrays[name[:-4]] = np.array("pickled objects")  # refused if it is selected
    return from_arrays(arrays["arr_0"] if list(arrays) == ["arr_0"] else arrays, request)


def _open(entry: Entry, request: Request) -> Run:
    if entry.start.startswith(ZIP):
        return _read_npz(entry.file, request)
    content = entry.file.seekable()
    array = np.load(content, mmap_mode="r" if isinstance(content, str) else None)
    return from_arrays(array, request)


def _recognises(entry: Entry) -> bool:
    """Any archive but a workbook, so that the error can say what is in it."""
    return entry.start.startswith((b"\x93NUMPY", ZIP)) and not EXCEL.recognises(entry)


NUMPY = StoreFormat(_recognises, _open)
