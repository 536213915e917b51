"""Picks parameters by name."""

import re
from collections.abc import Sequence

from .._util.words import show, some


class Selection:
    """A pattern matches a scalar's whole name, or its variable's: `theta` takes `theta[1,2]`.

    `*` and `?` are wildcards; brackets are literal.
    """

    def __init__(self, select: object, argument: str = "select") -> None:
        self._argument = argument
        try:
            patterns = [select] if isinstance(select, str) else list(select)  # type: ignore[call-overload]
        except TypeError:
            patterns = []
        if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
            raise TypeError(f"{argument} must be a name or a list of names; got {show(select)}")
        self._patterns: list[str] = patterns
        self._exact = set(patterns)
        self._wild = {p: _compile(p) for p in patterns if "*" in p or "?" in p}

    def _matching(self, name: str) -> list[str]:
        stems = [name, name.partition("[")[0], name.partition(":")[0]]
        stems.append(name.removesuffix(".real").removesuffix(".imag"))
        found = [stem for stem in stems if stem in self._exact]
        return found + [
            p for p, regex in self._wild.items() if any(map(regex.fullmatch, stems[:2]))
        ]

    def positions(self, names: Sequence[str]) -> list[int]:
        """Where the selected names stand. A pattern that matches none is an error."""
        used: set[str] = set()
        positions = []
        for position, name in enumerate(names):
            if matching := self._matching(name):
                positions.append(position)
                used.update(matching)
        if unused := [repr(pattern) for pattern in self._patterns if pattern not in used]:
            raise ValueError(
                f"{self._argument} must match parameters; {some(unused)} matches none of "
                f"{some(names, 8)}"
            )
        return positions


def _compile(pattern: str) -> re.Pattern[str]:
    import fnmatch

    return re.compile(fnmatch.translate(pattern.replace("[", "[[]")))
