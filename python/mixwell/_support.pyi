import numpy as np
from numpy.typing import NDArray

def cpu_level() -> str: ...
def is_number(field: str, /) -> bool: ...

class TableParser:
    def __init__(
        self, delimiter: str, slots: list[int], label_column: int, line: int, /
    ) -> None: ...
    def parse(
        self, text: bytes, start: int, /
    ) -> tuple[
        NDArray[np.float64],
        NDArray[np.int64],
        list[tuple[int, bytes]],
        tuple[str, int, bytes] | None,
    ]: ...
    @property
    def line(self) -> int: ...
    @property
    def comma_is_ambiguous(self) -> bool: ...
    @property
    def labels(self) -> list[bytes]: ...
