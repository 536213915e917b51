"""Finds the draws in a container, says on what grounds, and makes a run of them."""

import dataclasses
import fnmatch
import re
import shlex
from collections.abc import Mapping, Sequence

import numpy as np

from ..._adapters import frames
from ..._adapters.tables.chains import Found, combine
from ..._adapters.tables.table import read_table
from ..._adapters.variables import run_of
from ..._run.reading import assumed, doubted, proved, stated
from ..._run.request import Request
from ..._run.run import Run
from ..._run.variable import Array
from ..._util.messages import counted, fail, in_the_command, options, some
from ._contents import Branch, Frame, Leaf, Node, walk
from ._entry import Entry
from ._evidence import FEWEST_DRAWS, WEAK, share_a_column
from ._foreign import NotDrawsError
from ._groups import Group, Member, groups_in, variables_of

_LADDER = re.compile(r"(?i)(.*/)?(betas|temperatures|temps)")
_MOST_RIVALS = 4  # that a message has room for


def _listing(root: Node) -> str:
    def described(path: str, node: Leaf | Frame) -> str:
        size = "a table" if isinstance(node, Frame) else " x ".join(map(str, node.shape))
        return f"{path or 'an array'} ({size or 'one value'})"

    return some([described(path, node) for path, node in walk(root)], 12) or "no arrays"


def _part(node: Node, steps: Sequence[str]) -> Node | None:
    """The node with nothing but what lies at this path. A step may have * or commas."""
    if not steps:
        return node
    if not isinstance(node, Branch):
        return None
    step, wanted = steps[0], steps[0].split(",")
    keys = [key for key in node.children if any(fnmatch.fnmatchcase(key, each) for each in wanted)]
    keys = [step] if step in node.children else keys
    kept = {key: found for key in keys if (found := _part(node.children[key], steps[1:]))}
    texts = {
        key: child
        for key, child in node.children.items()
        if isinstance(child, Leaf) and child.data.dtype.kind in "SUO"  # they may name its columns
    }
    return dataclasses.replace(node, children=texts | kept) if kept else None


def _address(group: Group) -> str:
    """What picks just this group."""
    names = [piece.name for piece in group.pieces]
    siblings = [",".join(names)] if 1 < len(names) <= 8 and len(group.members) == 1 else []
    return "/".join([*group.path, *siblings])


def _argument(entry: Entry, group: Group) -> str:
    text = f"{entry.path}::{_address(group) or '*'}"
    return shlex.quote(text) if in_the_command.get() else repr(text)


def _only_cold(root: Node, whole: Node, notes: list[str]) -> Node:
    """Beside a ladder of temperatures, arrays that start with an axis of its length lose that."""
    ladders = (
        np.asarray(node.data)
        for path, node in walk(whole)
        if _LADDER.fullmatch(path) and isinstance(node, Leaf) and node.is_numeric
    )
    ladder = next((each for each in ladders if each.ndim == 1 and np.sum(each == 1) == 1), None)
    if ladder is None:
        return root
    count, cold = len(ladder), int(np.argmax(ladder == 1))

    def cooled(node: Node) -> Node:
        if isinstance(node, Branch):
            children = {key: cooled(child) for key, child in node.children.items()}
            return dataclasses.replace(node, children=children)
        if isinstance(node, Frame) or len(node.shape) < 3 or node.shape[0] != count:
            return node
        text = f"of {count} temperatures, only the chains at 1 were read"
        notes[:] = [proved("chains", text, "the first axis is as long as the ladder", told=True)]
        return Leaf(node.data[cold])

    return cooled(root)


class _Columns:
    """As much of a data frame as a table needs."""

    def __init__(self, columns: Mapping[str, Array]) -> None:
        self._columns = columns
        self.columns = list(columns)
        self.dtypes = [column.dtype for column in columns.values()]

    def __len__(self) -> int:
        return len(self._columns[self.columns[0]])

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]


def _columns_of(member: Member, where: str) -> Mapping[str, Array]:
    if isinstance(member, Frame):
        return member.columns
    columns = {}
    for variable in variables_of(member, loaded=True):
        values = np.asarray(variable.data[:, :])[0]
        for name, column in zip(variable.names(), values.reshape(len(values), -1).T, strict=True):
            if name in columns:
                raise fail(where, f"two columns are named {name!r}. Give each its own name")
            columns[name] = column
    return columns


def _as_tables(group: Group, where: str, request: Request) -> Run:
    """Each column then gets its role as in any table."""
    tables = [_columns_of(member, where) for member in group.members]
    if group.consecutive:
        tables = [{name: np.concatenate([each[name] for each in tables]) for name in tables[0]}]
    each = request.chains and max(1, request.chains // len(tables))
    if group.mark and len(tables) > 1:  # its class says that each is one chain
        each = each or 1
    request = dataclasses.replace(request, axes={}, chains=each, files=request.files * len(tables))
    files = [read_table(frames.Frame(_Columns(table), where), request) for table in tables]
    chains = []
    for label, member, found in zip(group.labels, group.members, files, strict=False):
        numbers = None if isinstance(member, Frame) else member[0].leaf.numbers
        for chain in found.chains:
            if len(files) > 1:
                chain.label = label if len(found.chains) == 1 else f"{label}:{chain.label}"
            if numbers is not None and len(numbers) == len(chain.values):
                chain.numbers, found.noun = numbers, "iteration"
        chains += found.chains
    notes = [note for found in files for note in found.notes]
    whole: Found = dataclasses.replace(files[0], chains=chains, notes=notes)
    return combine([whole], request.burn_in_given)


def _on_the_chains(group: Group, run: Run) -> list[str]:
    notes = []
    keys = some(group.labels, 4)
    if group.consecutive:
        text = f"{keys} were joined as parts of one chain"
        notes.append(proved("chains", text, "the ranges in their names meet"))
    elif len(group.members) > 1:
        text = f"the items {keys} are a chain each"
        grounds = stated if group.mark else proved
        notes.append(grounds("chains", text, "they hold the same columns, and differ by a number"))
    if not group.pieces or run.chains != group.chains:  # then its rows showed the chains
        return notes
    piece = max(group.pieces, key=lambda each: (each.other is not None, len(each.leaf.shape)))
    shape = " x ".join(map(str, piece.leaf.shape))
    text = f"{piece.name} ({shape}) is {counted(piece.chains, 'chain')} of {piece.draws:,} draws"
    own = options(chain_axis=piece.chain, draw_axis=piece.draw)
    if not piece.because:
        notes.append(stated("chains", text, "its axes are named"))
    elif piece.other and len(group.members) == 1:
        chain, draw = piece.other
        count = 1 if chain is None else piece.leaf.shape[chain]
        otherwise = f"it could be {counted(count, 'chain')} of {piece.leaf.shape[draw]:,}"
        other = options(chain_axis=chain, draw_axis=draw)
        advice = f"Pass {own} to confirm this, or {other} for that"
        notes.append(doubted("chains", text, piece.because, otherwise, advice))
    elif piece.labels() or len(piece.leaf.shape) == 1:
        notes.append(proved("chains", text, piece.because))
    else:
        notes.append(assumed("chains", text, piece.because))
    return notes


def _is_a_rival(other: Group, best: Group) -> bool:
    """A fit often holds its draws again, with the chains pooled and perhaps shuffled."""
    as_many = other.chains * other.draws == best.chains * best.draws
    pooled = as_many and best.keeps_chains_apart and not other.keeps_chains_apart
    if pooled or not other.evidence.rivals(best.evidence):
        return False
    return not share_a_column(other.sample.astype(float), best.sample.astype(float))


def _on_the_choice(entry: Entry, best: Group, others: Sequence[Group]) -> list[str]:
    text = f"{entry.path}: read {_address(best) or 'the top level'}"
    because = best.evidence.grounds()
    notes = [stated("format", f"{entry.path} holds draws", best.mark)] if best.mark else []
    confirm = f"To confirm this reading, give {_argument(entry, best)}"
    rivals = [each for each in others if _is_a_rival(each, best)][:_MOST_RIVALS]
    if entry.inside and entry.inside == (_address(best) or "*"):
        notes.append(stated("files", text, "it was asked for"))
    elif rivals:
        otherwise = f"the draws could be {' or '.join(_address(each) for each in rivals)}"
        advice = f"{confirm}. For another, give {' or '.join(_argument(entry, r) for r in rivals)}"
        notes.append(doubted("files", text, because, otherwise, advice))
    elif others and best.evidence.points < WEAK and not entry.inside:
        otherwise = "little shows that a sampler wrote it, so it may be data"
        notes.append(doubted("files", text, because, otherwise, confirm))
    else:
        notes.append((stated if best.mark else proved)("files", text, because))
    if others:
        names = some([_address(each) or "the other arrays" for each in others], 8)
        notes.append(assumed("files", f"{entry.path}: skipped, as not these draws: {names}"))
    return notes


def search(entry: Entry, whole: Node, request: Request) -> Run:
    root = _part(whole, [step for step in entry.inside.split("/") if step])
    if root is None:
        raise fail(entry.path, f"it has no part {entry.inside!r}. It holds {_listing(whole)}")
    notes: list[str] = []
    groups = groups_in(_only_cold(root, whole, notes), request)
    if entry.inside and not any(_address(each) == entry.inside for each in groups):
        named = groups_in(whole, request)  # its own name may be all that tells it from its siblings
        groups = [each for each in named if _address(each) == entry.inside] or groups
    # The shape of a file that holds nothing else says enough, however few the draws.
    is_all = len(groups) == 1 and (not isinstance(root, Branch) or root.ordered)
    if not entry.inside and not is_all:
        groups = [each for each in groups if each.draws >= FEWEST_DRAWS or each.mark]
    if not groups:
        raise NotDrawsError(
            f"{entry.path}: nothing in it looks like draws. It holds {_listing(root)}. "
            f"To read one of those, give {entry.path}::NAME"
        )

    def rank(group: Group) -> tuple[int, int]:
        return group.evidence.points, group.chains * group.draws

    best, *others = sorted(groups, key=rank, reverse=True)
    if best.chains > 1 and len(best.members) == 1:
        request.refuse_columns(entry.path)
        run = run_of(variables_of(best.pieces), "flat", request)
    else:
        run = _as_tables(best, entry.path, request)
    return run.noting(
        *_on_the_choice(entry, best, others), *notes, *best.notes, *_on_the_chains(best, run)
    )
