"""Runs of named variables: arrays, and mappings and named tuples of them, nested to any depth
as JAX's trees are. Some variables may be unreadable, unwanted, or a sampler's statistics."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._run.request import Request
from .._run.run import Form, Run
from .._run.selection import Selection
from .._run.variable import Variable, split_variables
from .._util.messages import show, some
from .arrays import arrange, is_branch, is_named_tuple
from .samplers.translate import is_used, statistics_among, translate, unusable


@dataclass
class Unreadable:
    """A variable that is no draws. That is an error only if it is selected."""

    name: Any
    error: TypeError | ValueError

    def explained(self) -> TypeError | ValueError:
        advice = f"To go on without it, pass exclude={str(self.name)!r} (--exclude in the command)"
        return type(self.error)(f"{self.error}. {advice}")


Candidate = Variable | Unreadable


def _statistics(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those that a sampler recorded; none if that would leave no parameters."""
    names = statistics_among([str(candidate.name) for candidate in candidates])
    found = [candidate for candidate in candidates if str(candidate.name) in names]
    return found if len(found) < len(candidates) else []


def _chosen(
    candidates: Sequence[Candidate],
    selection: Selection | None,
    others: Sequence[str],
    branches: Mapping[str, Sequence[str]] | None,
) -> tuple[list[Variable], list[Variable]]:
    """The selected variables, and the readable ones that were left out."""
    readable = [each for each in candidates if isinstance(each, Variable)]
    unreadable = [each for each in candidates if isinstance(each, Unreadable)]
    for each in unreadable:
        if selection is None or (selection.select and selection.select.reach_into(str(each.name))):
            raise each.explained() from each.error
    if selection is None:
        return readable, []
    names = [name for each in readable for name in each.names()]
    names += [str(each.name) for each in unreadable]
    positions = selection.positions(names, others, branches)
    first_unreadable = len(names) - len(unreadable)
    for position in positions:
        if position >= first_unreadable:
            raise unreadable[position - first_unreadable].explained()
    return split_variables(readable, positions)


def run_of(
    candidates: Sequence[Candidate],
    form: Form,
    request: Request,
    branches: Mapping[str, Sequence[str]] | None = None,
    **fields: Any,
) -> Run:
    """`fields` are the run's others."""
    statistics = _statistics(candidates) if request.find_statistics else []
    names = [str(each.name) for each in statistics]
    parameters = [each for each in candidates if str(each.name) not in names]
    kept, left_out = _chosen(parameters, request.selection, names, branches)
    whole = all(variable.keep is None for variable in kept)
    run = Run(kept, form if whole else "flat", **fields)

    def fits(each: Candidate) -> bool:
        return isinstance(each, Variable) and each.data.shape[:2] == (run.chains, run.draws)

    run.unselected = list(filter(fits, left_out))
    if not statistics:
        return run
    notes = [f"taken as the sampler's statistics, not as parameters: {some(names, 8)}"]
    recorded = {}
    for each in statistics:
        if isinstance(each, Variable) and fits(each):
            recorded[str(each.name)] = np.asarray(each.data[:, :])
        elif is_used(str(each.name)):
            notes.append(unusable(str(each.name), "it is not a number for each draw"))
    return run.replace(statistics=translate(recorded, notes)).noting(*notes)


TreePath = tuple[Any, ...]


def _leaves(node: Any, path: TreePath = ()) -> Iterator[tuple[TreePath, Any]]:
    if is_named_tuple(node):
        children = node._asdict().items()
    elif isinstance(node, Mapping):
        children = node.items()
    elif isinstance(node, list | tuple) and any(map(is_branch, node)):
        children = enumerate(node)
    else:
        if node is not None:  # which JAX counts as an empty branch
            yield path, node
        return
    for key, child in children:
        yield from _leaves(child, (*path, key))


def _dotted(path: TreePath) -> str:
    return ".".join(map(str, path))


def _from_tree(tree: Any, request: Request) -> Run:
    candidates: list[Candidate] = []
    paths, lengths = {}, {}
    for path, value in _leaves(tree):
        name = path[0] if len(path) == 1 else _dotted(path)
        if name in paths:
            raise ValueError(f"draws must give each variable its own name; got {name!r} twice")
        paths[name] = path
        try:
            data, lengths[name] = arrange(f"draws[{name!r}]", value, request.axes)
            candidates.append(Variable(name, data))
        except (TypeError, ValueError) as error:
            candidates.append(Unreadable(name, error))
    branches = {
        name: [_dotted(path[:depth]) for depth in range(1, len(path))]
        for name, path in paths.items()
        if len(path) > 1
    }
    run = run_of(candidates, "tree" if branches else "mapping", request, branches, template=paths)
    used = {lengths[variable.name] for variable in run.variables}
    if len(used) > 1:
        raise ValueError(f"all variables must have chains of the same lengths; got {show(used)}")
    run.given_lengths = used.pop()
    return run


def _has_chain_axis(draws: Any, chains: int) -> bool:
    first = next(_leaves(draws), ((), ()))[1] if is_branch(draws) else draws
    return hasattr(first, "__len__") and getattr(first, "ndim", 1) > 0 and len(first) == chains


def from_arrays(draws: Any, request: Request) -> Run:
    """An array, a list of chains, or a tree of those."""
    if request.chains and not request.axes and not _has_chain_axis(draws, request.chains):
        request = dataclasses.replace(request, axes={"chain_axis": None})  # to be cut up later
    if type(draws) is not np.ndarray and is_branch(draws):
        run = _from_tree(draws, request)
    else:
        data, lengths = arrange("draws", draws, request.axes)
        variable = Variable("x", data)
        if not variable.size:
            raise ValueError(f"draws must not be empty; got shape {tuple(data.shape)}")
        run = Run([variable], "array", given_lengths=lengths).selected(request.selection)
    run.axes = "stated" if request.axes or request.chains else "assumed"
    return run
