"""`mixwell plot`."""

import argparse
import inspect
import io
import warnings

import numpy as np

from .. import _output, plot
from .._run.selection import Patterns
from ..io._read import read
from ._arguments import input_options
from ._terminal import progress_bars, say, say_notes


def _highlighted(given: list[str], labels: tuple[str, ...]) -> list[int]:
    """By their labels, as the verdict names them."""
    if unknown := [each for each in given if each not in labels]:
        raise ValueError(f"--highlight must be among {', '.join(labels[:8])}; got {unknown[0]!r}")
    return [labels.index(each) for each in given]


def run(args: argparse.Namespace) -> int:
    import matplotlib

    matplotlib.use("agg")  # which needs no display
    from matplotlib import pyplot

    kind = args.kind.replace("-", "_")
    if kind not in plot.__all__:
        kinds = ", ".join(name.replace("_", "-") for name in plot.__all__)
        raise ValueError(f"KIND must be one of {kinds}; got {args.kind!r}")
    with progress_bars():
        draws = read(args.files, threads=args.threads, **input_options(args))
    say_notes(draws.notes)

    function = getattr(plot, kind)
    options = {"parameters": args.parameters, "figsize": args.figsize}
    options["highlight"] = args.highlight and _highlighted(args.highlight, draws.chain_labels)
    options = {name: value for name, value in options.items() if value}
    pair: list[str] = []
    if kind == "pair":
        patterns = [Patterns([each], "--parameters") for each in options.pop("parameters", ["*"])]
        pair = [draws.names[k] for each in patterns for k in each.positions(draws.names)]
        if len(pair) != 2:
            raise ValueError(f"a pair plot needs two parameters: --parameters a,b; got {len(pair)}")
    if unused := options.keys() - inspect.signature(function).parameters.keys():
        raise ValueError(f"--{min(unused)} does not apply to the {args.kind} plot")
    figure = np.ravel(function(draws, *pair, **options))[0].figure
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=args.format, dpi=150)
    pyplot.close(figure)
    _output.write(args.output, image.getvalue(), args.files)
    say("plot", f"it is in {args.output}")
    return 0
