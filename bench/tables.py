"""Puts measured tables into the manual."""

from pathlib import Path


def replace_table(page: str, script: str, lines: list[str]) -> None:
    """Replaces what stands between the two comments that name the script."""
    path, mark = Path(__file__).parents[1] / "docs" / page, f"<!-- {script} -->\n"
    before, _, after = path.read_text().split(mark)
    path.write_text(mark.join([before, "\n".join(lines) + "\n", after]))
