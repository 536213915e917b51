"""Finds files that repeat the draws of others, as a combined log and a copy do."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from .._adapters.tables.chains import Found
from .._run.variable import Array
from .._util.messages import Caution, some
from ._file import uncompressed_name
from ._folder import name_pattern

_COMPARED_COLUMNS = 6
_SPARE_BITS = 8  # a chance match then has odds of 1 in 256, far under the shares below
_WHOLLY, _PARTLY = 0.95, 0.2
_RESTARTED = re.compile(r"__\d+\.txt$")  # MontePython copies the old chain into the new one


def may_overlap(paths: Sequence[str]) -> bool:
    """Files that differ only by their numbers are separate chains. If they are equal, that is a
    fault of the run, for the verdict to name."""
    patterns = {name_pattern(path) for path in paths}
    return len(paths) > 1 and (len(patterns) > 1 or bool(_RESTARTED.search(paths[0])))


def without_compressed_copies(paths: Sequence[str]) -> list[str]:
    first: dict[str, str] = {}
    for path in sorted(paths, key=len):
        first.setdefault(uncompressed_name(path), path)
    return [path for path in paths if first[uncompressed_name(path)] == path]


def _fingerprints(files: Mapping[str, Found]) -> dict[str, Array]:
    """A number for each stretch of rows that is long enough to recur only as a copy."""
    chains = [chain for found in files.values() for chain in found.chains]
    shared = set.intersection(*(set(chain.names) for chain in chains))
    first = chains[0]
    variety = {
        name: len(np.unique(first.values[:, k]))
        for k, name in enumerate(first.names[: 10 * _COMPARED_COLUMNS])
        if name in shared
    }
    names = sorted(variety, key=variety.__getitem__)[-_COMPARED_COLUMNS:]
    bits = sum(math.log2(variety[name]) for name in names)
    if bits < 4:  # a few values, which prove nothing
        return {}
    rows = sum(len(chain.values) for chain in chains)
    stretch = math.ceil((math.log2(rows) + _SPARE_BITS) / bits)

    def of_chain(values: Array) -> Array:
        words = np.ascontiguousarray(values).view(np.uint64)
        moved = np.any(words[1:] != words[:-1], axis=1)
        words = np.concatenate([words[:1], words[1:][moved]])
        count = max(0, len(words) - stretch + 1)
        key = np.zeros(count, np.uint64)
        for shift in range(stretch):
            for column in words[shift : shift + count].T:
                key = (key ^ column) * np.uint64(0x9E3779B97F4A7C15)  # odd, so it loses nothing
                key ^= key >> np.uint64(32)
        return key

    return {
        path: np.concatenate(
            [of_chain(c.values[:, [c.names.index(name) for name in names]]) for c in found.chains]
        )
        for path, found in files.items()
    }


def _share(keys: Array, among: Sequence[Array]) -> float:
    return float(np.isin(keys, np.concatenate(among)).mean()) if len(keys) and among else 0


def distinct_files(files: Mapping[str, Found], notes: list[str]) -> list[str]:
    """Those to keep. Separate runs beat their union, which may have lost their order."""
    keys = _fingerprints(files)
    if not keys:
        return list(files)
    siblings = Counter(map(name_pattern, files))
    kept = list(files)

    def is_a_twin(path: str, other: str) -> bool:
        one_chain_each = len(files[path].chains) == len(files[other].chains) == 1
        return one_chain_each and np.array_equal(keys[path], keys[other])

    def others(path: str) -> list[Array]:
        return [keys[each] for each in kept if each != path and not is_a_twin(path, each)]

    for path in sorted(files, key=lambda path: (siblings[name_pattern(path)], -len(keys[path]))):
        if _share(keys[path], others(path)) >= _WHOLLY:
            kept.remove(path)
    if dropped := [os.path.basename(path) for path in files if path not in kept]:
        notes.append(f"skipped, as their draws are in the other files: {some(dropped)}")
    if partly := [os.path.basename(p) for p in kept if _share(keys[p], others(p)) >= _PARTLY]:
        notes.append(
            Caution(
                f"{some(partly)} share some of their draws, which are counted twice. "
                "Give either the separate runs or the file that combines them"
            )
        )
    return kept
