"""Plain tables: with a header, with one behind a #, or with none."""

import os
import re

import numpy as np

from ..._adapters.tables.arviz_columns import sample_of
from ..._adapters.tables.bookkeeping import NOT_A_CHAIN
from ..._adapters.tables.chains import Chain, Found
from ..._adapters.tables.counters import CHAIN_COLUMNS
from ..._adapters.tables.table import read_table
from ..._core import is_number
from ..._run.request import Request
from ..._util.messages import Caution, fail
from ..text._head import Head, split_fields
from ..text._source import TextTable
from ._entry import Entry, TextFormat
from ._foreign import looks_like_a_summary

# Those of CosmoSIS's samplers whose output is a Markov chain.
_COSMOSIS_CHAINS = ("metropolis", "emcee", "zeus", "pymc", "kombine")
_NESTED_OUTPUT = re.compile(
    r"(.*?)(_dead-birth|_dead|_equal_weights|post_equal_weights)?\.(txt|dat)"
)


def _commented_header(head: Head) -> list[str] | None:
    """The comment that has a word for each column: the first if it has tabs, else the last."""
    first = [comment for comment in head.comments[:1] if "\t" in comment]
    for comment in [*first, *reversed(head.comments)]:
        for delimiter in ("\t", ",", ";", " "):
            names = split_fields(comment, delimiter)
            wordy = not any(is_number(name) or "=" in name for name in names)
            if len(names) == len(head.first_row or ()) and wordy:
                return names
    return None


def table_of(entry: Entry) -> tuple[TextTable, list[str]]:
    """The table, and notes on where its names came from."""
    head, row = entry.head, entry.head.first_row or []
    if head.names:
        return TextTable(entry.file, head, head.names), []
    if names := _commented_header(head):
        return TextTable(entry.file, head, names), ["the columns were named from a comment"]
    table = TextTable(entry.file, head, [f"x[{k}]" for k in range(len(row))])
    notes = ["there is no header, so the columns were named x[0], x[1] and so on"]
    first = table.sample(0)
    like_repeats = np.all((first >= 1) & (first % 1 == 0)) and np.count_nonzero(first == 1) > 1
    if len(row) > 2 and like_repeats:
        notes.append(
            Caution(
                "x[0] may be a weight, and the rows were not weighted. If these are GetDist's "
                "chains, put their .paramnames file beside them"
            )
        )
    return table, notes


def _refuse_nested_output(entry: Entry) -> None:
    """MultiNest and PolyChord write no header, but leave their statistics beside the samples."""
    match = _NESTED_OUTPUT.fullmatch(entry.path)
    if match and any(os.path.exists(match[1] + end) for end in ("stats.dat", ".stats")):
        raise fail(entry.path, f"this is MultiNest's or PolyChord's output: {NOT_A_CHAIN}")


def _cosmosis_settings(entry: Entry) -> dict[str, str]:
    pairs = (comment.partition("=") for comment in reversed(entry.head.comments))
    settings = {key: value.split(" ")[0] for key, _, value in pairs}
    if "sampler" not in settings or "n_varied" not in settings:
        return {}
    if settings["sampler"] not in _COSMOSIS_CHAINS:
        raise fail(
            entry.path,
            f"this is output of CosmoSIS's {settings['sampler']} sampler, which is no Markov "
            "chain, so these diagnostics do not apply. For estimates, run cosmosis-postprocess",
        )
    return settings


def has_walkers(entry: Entry) -> bool:
    return "walkers" in _cosmosis_settings(entry)


def _as_walkers(found: Found, count: int) -> None:
    """CosmoSIS writes a row for each walker in turn."""
    (rows,) = found.chains
    found.chains = [
        Chain(
            rows.where,
            rows.names,
            rows.values[k::count],
            {name: values[k::count] for name, values in rows.sampler.items()},
            str(k),
        )
        for k in range(min(count, len(rows.values)))
    ]
    found.ensemble = True
    found.notes.append(f"the rows were dealt to the {count} walkers that the header lists")


def read_text_table(entry: Entry, request: Request) -> Found:
    head = entry.head
    cosmosis = {} if head.names else _cosmosis_settings(entry)
    if not head.names:
        _refuse_nested_output(entry)
    table, notes = table_of(entry)
    labelled_rows = not table.header[0] and bool(head.first_row and sample_of(head.first_row[0]))
    found = read_table(table, request, None, labelled_rows)
    found.notes[:0] = notes
    if looks_like_a_summary(head) and not labelled_rows:
        found.notes.append(Caution(f"{entry.path} looks like a summary of draws, not like draws"))
    if cosmosis:
        found.keeps_burn_in, found.hamiltonian = True, False
        found.discipline = "cosmology"
        walkers = cosmosis.get("walkers", "")
        if walkers.isdecimal() and int(walkers) > 1 and len(found.chains) == 1:
            _as_walkers(found, int(walkers))
    return found


def is_table(entry: Entry) -> bool:
    return bool(entry.head.names and entry.head.first_row)


def has_chain_column(entry: Entry) -> bool:
    names = {name.lower() for name in entry.head.names or ()}
    return is_table(entry) and bool(names & (set(CHAIN_COLUMNS) - {"replicate_id"}))


def _has_commented_header(entry: Entry) -> bool:
    return bool(entry.head.first_row and _commented_header(entry.head))


def _has_rows(entry: Entry) -> bool:
    return bool(entry.head.first_row)


CHAIN_TABLE = TextFormat(has_chain_column, read_text_table, has_free_columns=True)
TABLE = TextFormat(is_table, read_text_table, has_free_columns=True)
COMMENTED_TABLE = TextFormat(_has_commented_header, read_text_table, has_free_columns=True)
BARE_TABLE = TextFormat(_has_rows, read_text_table, has_free_columns=True)
