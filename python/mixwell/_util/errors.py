"""The error for input that cannot be read as draws."""

from .pickles import public


@public
class ReadError(ValueError):
    """A file cannot be read as draws. The message gives the file, the line and the cause."""


def fail(where: object, cause: str, line: int | None = None) -> ReadError:
    return ReadError(f"{where}{'' if line is None else f', line {line}'}: {cause}")


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__
