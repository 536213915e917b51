"""The rule for what could be draws of the run, and is not read.

Either a format or the values prove that it is something else, or leaving it out is a doubt. A
name, a length or a shape is only a `hint`: a chain that went wrong often has an odd one.
"""

from ..._run.reading import Topic, doubted, proved


def left_out(
    topic: Topic, text: str, *, proof: str = "", hint: str, otherwise: str, without: str, rest: str
) -> str:
    """`without` is the argument that confirms this reading, and `rest` says how to read more."""
    if proof:
        return proved(topic, text, proof, told=True)
    advice = f"To confirm this reading, give {without}. {rest}"
    return doubted(topic, text, hint, otherwise, advice)
