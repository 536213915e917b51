"""Turns the text of a flag into its value."""

import argparse
from typing import Any


def burn_in(text: str) -> float | str:
    if text == "auto":
        return text
    try:
        if text.endswith("%") and 0 <= float(text[:-1]) < 100:
            return float(text[:-1]) / 100
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a number of draws, a fraction, a percentage or auto; got {text!r}"
        ) from None


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be numbers such as 0.025,0.975; got {text!r}"
        ) from None


def axis(text: str) -> int | None:
    if text.lower() == "none":
        return None
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be an axis, from 0, or none; got {text!r}"
        ) from None


def count_or_list(text: str) -> int | list[int]:
    try:
        return [int(part) for part in text.split(",") if part] if "," in text else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a count, or a list such as 100,200; got {text!r}"
        ) from None


class GivenFormat(argparse.Action):
    """Also records that the flag was given, since its default is a format too."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        namespace.format = value
        namespace.format_given = True
