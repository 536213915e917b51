"""What was built, and where it is."""

import os
from typing import Any

from .. import _core


def build_info() -> dict[str, Any]:
    """The version, compiler and Eigen of this build, and its instruction sets.

    `isa` is the one in use, and `available_isas` those that this CPU can run. The environment
    variable MIXWELL_ISA, read at import, caps the choice.
    """
    return {
        "version": _core.version,
        "isa": _core.isa,
        "available_isas": list(_core.available_isas),
        "compiler": _core.compiler,
        "eigen": ".".join(map(str, _core.eigen)),
    }


def installed(*parts: str) -> str:
    """A path among the files that the build installs beside the compiled core."""
    return os.path.join(os.path.dirname(os.path.abspath(_core.__file__)), *parts)


def get_include() -> str:
    """The one include path that a C++ program needs for `<mixwell/mixwell.hpp>`."""
    return installed("include")
