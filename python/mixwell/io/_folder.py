"""Which of some files are the run, on what grounds, and what else could be."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .._run.reading import assumed, doubted, proved, stated
from .._util.messages import ReadError, counted, fail, natural_key, some
from ._candidates import Candidate, Files, candidates_among
from ._file import uncompressed_name
from ._names import as_argument, base_names, numbered_families, root_and_number, stem_of
from ._names import name_pattern as name_pattern
from .formats._arrays import is_zarr
from .formats._coda import CODA, is_index
from .formats._entry import Entry, StoreFormat, TextFormat
from .formats._evidence import CONVINCING, WEAK, share_a_column
from .formats._foreign import NotDrawsError, UnreadFormatError
from .formats._registry import format_of, is_side_file, plain_format
from .formats._stan import STAN_CSV

_HEATED = re.compile(r"(?i)(?<![a-z])(hot|heated)(?![a-z])")
_TEMPERATURE = re.compile(r"(?i)(?<![a-z])(?:temp|temperature)[_=-]?(\d+(?:\.\d+)?)")
_MOST_RIVALS = 3  # that a message has room for


@dataclass
class Choice:
    """`strays` are among the `files` only to see whether they repeat the others' draws."""

    files: Files = field(default_factory=dict)
    strays: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    listed: bool = True
    """Whether the user put these files together, and not just a folder."""


@dataclass
class Survey:
    """`unknown` has the files of no format, each with the cause."""

    files: Files = field(default_factory=dict)
    unknown: dict[Entry, ReadError] = field(default_factory=dict)

    def chains(self) -> Files:
        """The files of the likeliest run."""
        found = self.candidates(listed=False)
        return found[0].files if found else {}

    def candidates(self, listed: bool) -> list[Candidate]:
        return candidates_among(self._without_side_files(), listed, self.unknown)

    def _without_side_files(self) -> Files:
        """A sampler that is known by its format is known to write some other files too."""
        files = dict(self.files)
        coda = [entry for entry, found in files.items() if found is CODA]
        if len({is_index(entry.head) for entry in coda}) == 1 and len(coda) < len(files):
            files |= {entry: plain_format(entry) for entry in coda}  # a chance likeness
        for kind in dict.fromkeys(files.values()):
            entries = [entry for entry, found in files.items() if found is kind]
            chains = [entry for entry in entries if not is_side_file(entry, kind)] or entries
            if not any(map(kind.vouches, chains)):
                continue
            kept = set(kind.chains_among(chains))
            for entry, found in list(files.items()):
                if found is kind:
                    is_other = entry not in kept
                else:  # a store beside a sampler's own files is made from them, and slow to open
                    made_from = isinstance(found, StoreFormat) and not kind.has_free_columns
                    is_other = made_from or (is_side_file(entry, kind) and not found.vouches(entry))
                if is_other:
                    del files[entry]
        return files


def survey(paths: Iterable[str | Entry]) -> Survey:
    found = Survey()
    for entry in (path if isinstance(path, Entry) else Entry(path) for path in paths):
        try:
            found.files[entry] = format_of(entry)
        except ReadError as error:
            found.unknown[entry] = error
    return found


def listing(folder: str) -> list[str]:
    names = sorted(os.listdir(folder), key=natural_key)
    paths = (os.path.join(folder, name) for name in names if not name.startswith("."))
    return [path for path in paths if os.path.isfile(path) or is_zarr(path)]


def _paths(entries: Iterable[Entry]) -> list[str]:
    return [entry.path for entry in entries]


def _heated(entries: Sequence[Entry]) -> list[Entry]:
    """By their names. BEAST puts chain1, chain2 and so on before the cold chain's name."""
    names = {entry.name for entry in entries}
    matches = {entry: _TEMPERATURE.search(stem_of(entry.path)) for entry in entries}
    temperatures = {entry: float(match[1]) for entry, match in matches.items() if match}
    coldest = min(temperatures.values(), default=0)

    def is_heated(entry: Entry) -> bool:
        prefixed = re.fullmatch(r"chain\d+(.+\.log)", entry.name)
        if prefixed and prefixed[1] in names:
            return True
        return bool(_HEATED.search(entry.name)) or temperatures.get(entry, 0) > coldest

    heated = list(filter(is_heated, entries))
    return heated if len(heated) < len(entries) else []


def _without_lookalikes(paths: Sequence[Entry], listed: bool, notes: list[str]) -> list[Entry]:
    """Less the compressed copies, and the heated chains that the user did not ask for."""
    names = {entry.path for entry in paths}
    copies = [e for e in paths if e.path != uncompressed_name(e.path) in names]
    if copies:
        text = f"skipped, as compressed copies of other files: {base_names(_paths(copies))}"
        notes.append(assumed("files", text))
    entries = [entry for entry in paths if entry not in copies]
    heated = set(_heated(entries))
    if heated and listed:
        text = f"read as chains, though named as heated ones: {base_names(sorted(_paths(heated)))}"
        advice = "If they are heated, they are not of the posterior: leave them out"
        notes.append(assumed("files", text, advice=advice, warn=True))
    elif heated:
        text = f"skipped, as named like heated chains: {base_names(sorted(_paths(heated)))}"
        advice = "If they are chains of the posterior, list all the files"
        notes.append(assumed("files", text, advice=advice, warn=True))
        return [entry for entry in entries if entry not in heated]
    return entries


def _refuse_nothing(found: Survey, where: str, listed: bool) -> ReadError:
    errors = sorted(found.unknown.values(), key=lambda e: not isinstance(e, UnreadFormatError))
    if errors and (listed or len(errors) == 1):
        return errors[0]
    cause = "there is no sampler output in it" + (f" ({some(errors, 3)})" if errors else "")
    if os.path.isdir(where) and any(each.is_dir() for each in os.scandir(where)):
        inner = as_argument([os.path.join(where, "*", "")])
        cause += f". If its folders hold a chain each, give {inner}"
    return fail(where, cause)


def _refuse_a_chain_gone_wrong(found: Survey, best: Candidate, listed: bool) -> None:
    """It is named as the chains are but for its number, or was listed with their extension."""
    patterns = {name_pattern(entry.path) for entry in best.files}
    extensions = {os.path.splitext(entry.name)[1] for entry in best.files} if listed else ()
    for entry, error in found.unknown.items():
        if name_pattern(entry.path) in patterns:
            advice = f"To go on without it, give {as_argument(_paths(best.files))}"
            raise ReadError(f"{error}. {advice}")
        plainly_other = isinstance(error, NotDrawsError) or is_side_file(entry, best.format)
        if os.path.splitext(entry.name)[1] in extensions and not plainly_other:
            raise error


def _is_named_alike(first: Candidate, second: Candidate) -> bool:
    patterns = {name_pattern(entry.path) for entry in first.files}
    return any(name_pattern(entry.path) in patterns for entry in second.files)


def _was_meant_as_a_chain(other: Candidate, best: Candidate, listed: bool) -> bool:
    """Reading them together then says how their columns differ."""
    if isinstance(best.format, TextFormat) and best.format.runs_among:
        return False
    if not listed:
        roots = [{root_and_number(entry.path)[0] for entry in each.files} for each in (other, best)]
        return best.format is other.format is STAN_CSV and roots[0] == roots[1]
    shared = set(other.columns) & set(best.columns)
    return _is_named_alike(other, best) or 2 * len(shared) >= max(1, len(best.columns))


def _is_a_rival(other: Candidate, best: Candidate) -> bool:
    if other.format is not best.format and share_a_column(other.sample, best.sample):
        return False
    return other.evidence.rivals(best.evidence) or _is_named_alike(other, best)


def _grounds(found: Survey, best: Candidate, rivals: Sequence[Candidate], where: str) -> str:
    """The remark on a choice among several files."""
    text, evidence = f"{where}: read {base_names(_paths(best.files))}", best.evidence
    confirm = f"To confirm this reading, give {as_argument(_paths(best.files))}"
    if rivals:
        shown = rivals[:_MOST_RIVALS]
        names = "; or ".join(base_names(_paths(each.files), 3) for each in shown)
        others = "; or ".join(as_argument(_paths(each.files)) for each in shown)
        count = counted(len(rivals) + 1, "run")
        otherwise = f"there may be {count} here, and the draws could be {names}"
        advice = f"{confirm}. For another, give {others}"
        return doubted("files", text, evidence.grounds(), otherwise, advice)
    unread = [error for error in found.unknown.values() if isinstance(error, UnreadFormatError)]
    if unread and evidence.points < CONVINCING:
        otherwise = f"the draws may be in a file that was not read ({unread[0]})"
        return doubted("files", text, evidence.grounds(), otherwise, confirm)
    if evidence.points < WEAK:
        otherwise = "little shows that a sampler wrote it, so it may be data"
        return doubted("files", text, evidence.grounds(), otherwise, confirm)
    return (stated if evidence.is_stated else proved)("files", text, evidence.grounds())


def choose(entries: Sequence[Entry], where: str, listed: bool) -> Choice:
    """The run among the files of a folder, or among those that the user `listed`."""
    notes: list[str] = []
    found = survey(_without_lookalikes(entries, listed, notes))
    candidates = found.candidates(listed)
    if not candidates:
        raise _refuse_nothing(found, where, listed)
    best, *others = candidates
    _refuse_a_chain_gone_wrong(found, best, listed)
    files = best.files | best.strays
    for other in others:
        if _was_meant_as_a_chain(other, best, listed):
            files |= other.files
    others = [each for each in others if each.files.keys().isdisjoint(files)]

    accounted = {*files, *best.trials}
    if skipped := [e.path for e in [*found.files, *found.unknown] if e not in accounted]:
        text = f"{where}: skipped, as not chains of this run: {base_names(skipped, 8)}"
        notes.insert(0, assumed("files", text))
    if best.trials:
        text = f"{where}: skipped, as far shorter trial runs: {base_names(_paths(best.trials))}"
        notes.append(assumed("files", text))
    # Text that is no table says nothing against the one table that the user listed.
    if others or (skipped and not listed):
        rivals = [each for each in others if _is_a_rival(each, best)]
        notes.append(_grounds(found, best, rivals, where))
    else:
        text = f"read {base_names(_paths(files))}"
        because = "no other was given" if listed else f"there is nothing else in {where}"
        notes.append(stated("files", text, because))
    roots = list(numbered_families(best.files))
    if listed and len(roots) > 1 and best.evidence.is_stated:
        text = f"the chains of {len(roots)} roots were read as one run"
        advice = f"If they are separate runs, give one root: {some(roots)}"
        notes.append(assumed("files", text, advice=advice, warn=True))
    in_order = {entry: found.files[entry] for entry in found.files if entry in files}
    return Choice(in_order | files, set(_paths(best.strays)), notes, listed)
