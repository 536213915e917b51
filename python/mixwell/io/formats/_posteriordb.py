"""posteriordb's JSON, zipped or not: a list of chains, each of which maps names to draws."""

import codecs
import json

import numpy as np

from ..._adapters.samplers.translate import statistics_among
from ..._adapters.tables.chains import Chain, Found, combine
from ..._run.request import Request
from ..._run.run import Run
from ..._util.errors import fail
from .._file import ZIP, open_archive
from ._entry import Entry, StoreFormat


def _is_a_list_of_chains(start: bytes) -> bool:
    return b"".join(start.removeprefix(codecs.BOM_UTF8).split()).startswith(b"[{")


def _recognises(entry: Entry) -> bool:
    if entry.start.startswith(ZIP):
        with open_archive(entry.file) as (archive, names):
            return len(names) == 1 and _is_a_list_of_chains(archive.open(names[0]).read(64))
    return _is_a_list_of_chains(entry.start)


def _text(entry: Entry) -> bytes:
    if not entry.start.startswith(ZIP):
        return b"".join(entry.file.pieces())
    with open_archive(entry.file) as (archive, names):
        return bytes(archive.read(names[0]))


def _open(entry: Entry, request: Request) -> Run:
    request.refuse_axes("posteriordb's JSON")
    chains = []
    for number, chain in enumerate(json.loads(_text(entry))):
        where = f"{entry.path}, chain {number}"
        lists = isinstance(chain, dict) and all(isinstance(v, list) for v in chain.values())
        if not lists or len({len(draws) for draws in chain.values()}) != 1:
            raise fail(where, "a chain must map each name to a list of draws, all of one length")
        values = np.array(list(chain.values()), dtype=np.float64).T
        if values.ndim != 2 or not values.size:
            raise fail(where, "a chain must map each name to a flat list of one or more draws")
        names = list(chain)
        found = statistics_among(names)
        parameters = [k for k, name in enumerate(names) if name not in found]
        sampler = {name: values[:, k] for k, name in enumerate(names) if name in found}
        kept = [names[k] for k in parameters]
        chains.append(Chain(where, kept, values[:, parameters], sampler, str(number)))
    return combine([Found(chains)]).selected(request.selection)


POSTERIORDB = StoreFormat(_recognises, _open)
