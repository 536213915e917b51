"""The top of a text file: its comments, title, column names and delimiter."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

from ..._adapters.tables.counters import CHAIN_COLUMNS, DRAW_COLUMNS, STATE_COLUMNS
from ..._core import is_number
from ..._util.messages import Caution, fail
from .._file import File, LineCutter

_KNOWN_COLUMNS = frozenset((*CHAIN_COLUMNS, *DRAW_COLUMNS, *STATE_COLUMNS, "lp__"))

# A table has begun once this many rows have one shape. A block of options may come before it.
_ROWS_OF_A_TABLE = 15
_MOST_SAMPLED_LINES, _MOST_SAMPLED_BYTES = 2000, 1 << 22
_SETTING = re.compile(r"\s*[^\W\d][^,;\t\"]*?(:|\s=)(\s|$)")
_LONGEST_HEAD = 1 << 29
_FILLER = ' \t",;|\xa0'
# Only a line with something on it matches, so that blank ones are skipped at the engine's speed.
_FILLED_LINE = re.compile(rb'[^\s",;|][^\n]*\n')
# Delimiters within quotes or brackets, as in theta[1,2], belong to a name.
_PROTECTED = r'"[^"]*"|\[[^\[\]]*\]|\([^()]*\)|\{[^{}]*\}'


def split_fields(line: str, delimiter: str) -> list[str]:
    """Without quotes, padding, and empty fields at the end. A space means any run of blanks."""
    if any(mark in line for mark in '"[({'):
        between = r"[ \t]+" if delimiter == " " else re.escape(delimiter)
        marked = re.sub(
            f"({_PROTECTED})|{between}",
            lambda m: m[1] or "\n",
            line.strip(" ") if delimiter != " " else line.strip(),
        )
        fields = [_unquote(text.strip()) for text in marked.split("\n")]
    else:
        fields = line.split() if delimiter == " " else [f.strip() for f in line.split(delimiter)]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _unquote(text: str) -> str:
    quoted = len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"').strip() if quoted else text


def _delimiter(line: str, numbers: bool) -> str:
    bare = re.sub(_PROTECTED, "", line[:4096])
    if numbers:  # whose commas may be decimal
        order = ";|\t," if not re.search(r",\t|\t,", bare) else ","
        return next((mark for mark in order if mark in bare), " ")
    best = max(",;|\t", key=bare.count)
    return best if best in bare else " "


@dataclass
class _Line:
    text: str
    number: int
    start: int
    end: int
    legacy: bool

    def __post_init__(self) -> None:
        short = self.text[:4096]
        fields = split_fields(short, _delimiter(short, numbers=True))
        filled = [f for f in fields if f]
        numbers = self.numbers = sum(map(is_number, filled))
        setting = numbers > 0 and bool(_SETTING.match(short))
        named = len(fields) > 1 and any(f.lower() in _KNOWN_COLUMNS for f in fields)
        self.known = named and not setting
        self.has_number = numbers > 0 and not setting and not self.known
        self.numeric = self.has_number and 2 * numbers >= len(filled)
        self.shape = (_delimiter(short, numbers=True), len(fields) if short == self.text else 0)

    def take_as_a_row(self) -> None:
        self.known, self.has_number, self.numeric = False, True, True


@dataclass
class Head:
    """`names` is None without a header. The rows start after `offset` bytes, or `line` lines."""

    comments: list[str] = field(default_factory=list)
    names: list[str] | None = None
    first_row: list[str] | None = None
    quoted_first_field: bool = False
    text: bytes = field(default=b"", repr=False)
    """The whole lines that were looked at, and any that came with them."""
    delimiter: str = " "
    offset: int = 0
    line: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def is_stan(self) -> bool:
        return any("stan_version_major" in comment for comment in self.comments[:20])


def decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether it was not UTF-8."""
    try:
        return raw.decode(), False
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="backslashreplace"), True


def _sample(text: bytes, head: Head) -> tuple[list[_Line], bool]:
    """The first lines that are not comments, and whether they are enough to judge by."""
    lines: list[_Line] = []
    number = position = alike = 0
    for match in _FILLED_LINE.finditer(text):
        start = text.rfind(b"\n", 0, match.start()) + 1
        number += text.count(b"\n", position, match.end())
        position = match.end()
        line, legacy = decode(text[start : position - 1])
        bare = line.strip(_FILLER)
        if bare.startswith("#") or re.fullmatch(r"\[(ID|Param):.*\]|sep=", bare):
            if not lines or not (lines[-1].numeric or lines[-1].known):
                head.comments.append(bare.removeprefix("#").strip(_FILLER))
            continue
        lines.append(_Line(line, number, start, position, legacy))
        last, before = lines[-1], lines[max(0, len(lines) - 2)]
        if last.known and last.numbers and before is not last and before.shape == last.shape:
            last.take_as_a_row()  # whose text happens to be a column's name, such as lp__
        alike = alike * (last.shape == before.shape) + 1 if last.has_number else 0
        long_lines = (
            len(lines) > _ROWS_OF_A_TABLE and position - lines[0].start > _MOST_SAMPLED_BYTES
        )
        if (
            (head.is_stan and (last.known or last.numeric))
            or (before.known and last.numeric and before.shape == last.shape)
            or alike == _ROWS_OF_A_TABLE
            or len(lines) == _MOST_SAMPLED_LINES
            or long_lines
        ):
            return _with_wordy_rows(lines), True
    return _with_wordy_rows(lines), False


def _with_wordy_rows(lines: list[_Line]) -> list[_Line]:
    """Rows that are mostly text count too, if several stand under a header of their shape."""
    rows = list(itertools.takewhile(lambda line: line.has_number, reversed(lines)))
    table = lines[-len(rows) - 1 :]
    one_shape = len({line.shape for line in table}) == 1
    if 1 < len(rows) < len(lines) and one_shape and not rows[0].numeric:
        for row in rows:
            row.take_as_a_row()
    return lines


def _find_header(lines: list[_Line], stan: bool) -> int | None:
    if stan:
        return max((i for i, line in enumerate(lines) if not line.numeric), default=0)
    if (
        len(lines) > 1
        and lines[-2].known
        and lines[-1].numeric
        and lines[-2].shape == lines[-1].shape
    ):
        return len(lines) - 2
    shapes = Counter(line.shape for line in reversed(lines) if line.numeric)  # ties go to the last
    usual = shapes.most_common(1)[0][0] if shapes else None
    first_row = next(
        (i for i, ln in enumerate(lines) if ln.numeric and ln.shape == usual), len(lines)
    )
    known = [i for i in range(first_row) if lines[i].known]
    if matching := [i for i in known if lines[i].shape == usual]:
        return matching[0]
    if known and (usual is None or lines[known[-1]].shape[0] == usual[0]):
        return known[-1]
    return max((i for i in range(first_row) if not lines[i].numeric), default=None)


def parse_head(path: str, text: bytes, complete: bool) -> Head | None:
    """`text` is the file's first whole lines. None if it is not `complete` and more are needed."""
    head = Head(text=text)
    lines, enough = _sample(text, head)
    if not (enough or complete):
        return None
    if not lines:
        return head
    at = _find_header(lines, head.is_stan)
    if at is None:
        head.delimiter = _delimiter(lines[0].text, numbers=True).replace("\t", " ")
        head.offset, head.line = lines[0].start, lines[0].number - 1
    else:
        header = lines[at]
        head.delimiter = _delimiter(header.text, numbers=False)
        head.names = split_fields(header.text, head.delimiter)
        head.offset, head.line = header.end, header.number
        if at:
            head.notes.append(f"{path}: the text above the header on line {head.line} was skipped")
        if header.legacy:
            head.notes.append(
                Caution(
                    f"{path} is not UTF-8, so its names were read as Windows-1252. "
                    "If they look wrong, save the file as UTF-8"
                )
            )
    rows = lines[0 if at is None else at + 1 :]
    if rows and (at is None or any(row.numeric for row in rows)):
        head.first_row = split_fields(rows[0].text, head.delimiter)
        head.quoted_first_field = rows[0].text.startswith('"')
    return head


def read_head(file: File) -> Head:
    cutter, text, tried = LineCutter(file.path), bytearray(), 0
    for piece in file.pieces(first=1 << 16):
        text += cutter.feed(piece)
        if b"\0" in text[:1024]:
            raise fail(file.path, "it is neither text nor a binary format that mixwell knows")
        if len(text) > 2 * tried:  # keeps the time linear in the length of the head
            head = parse_head(file.path, bytes(text), complete=False)
            # What a column holds is judged by some rows, which a wide table needs more text for.
            if head and (head.is_stan or text.count(b"\n", head.offset) >= _ROWS_OF_A_TABLE):
                return head
            tried = len(text)
        if len(text) > _LONGEST_HEAD:
            raise fail(file.path, f"it has no table within the limit of {_LONGEST_HEAD >> 20} MiB")
    if not (text + cutter.tail).strip():
        raise fail(file.path, "the file is empty")
    head = parse_head(file.path, bytes(text) + cutter.tail + b"\n", complete=True)
    assert head is not None
    return head
