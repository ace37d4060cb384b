"""A table of finished replications, from a file in any of the formats that draws come in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mccheck.sources.files.columns import require_few_columns
from mccheck.sources.files.dialect import counts_up
from mccheck.sources.files.limits import MAX_TABLE
from mccheck.sources.files.model import Expected, ReadError, ReadOptions, Row, Sheet, bad_row, quoted
from mccheck.sources.files.opening import Path, display_name, opened
from mccheck.sources.files.sheets import open_sheet
from mccheck.sources.files.tokens import Vocabulary, as_numbers, composed, is_number, number, why_not_a_number

if TYPE_CHECKING:
    import pandas as pd

_GUESSED = ReadOptions()


def read_table(path: Path, options: ReadOptions = _GUESSED) -> pd.DataFrame:
    """The table in a file, or in standard input for "-".

    A column that holds mostly numbers must hold only numbers, unless it names the method. Unnamed
    columns that are empty or only number the rows are left out. In ``attrs``, "summary" says what was
    read, and "positions" finds a column in the frame by its name or its position in the file.
    """
    import pandas as pd  # slow to import, and draws do without it

    with opened(path) as stream:
        sheet = open_sheet(stream, options, Vocabulary(Expected()))
        require_few_columns(sheet.sample)
        rows = _all_rows(sheet)
        names = sheet.sample.names or tuple(str(k + 1) for k in range(sheet.sample.fields))
        kept = [
            k for k, name in enumerate(names) if name or not _is_padding([fields[k] for _, fields in rows])
        ]
        frame = pd.DataFrame({k: _column(sheet, rows, k, names[k]) for k in kept})
    frame.columns = pd.Index([names[k] for k in kept])
    places = {str(k + 1): place for place, k in enumerate(kept)}
    frame.attrs["positions"] = places | {names[k]: place for place, k in enumerate(kept)}
    said = f"Read {len(rows):,} row{'s' * (len(rows) != 1)} from {display_name(path)} ({sheet.format})."
    frame.attrs["summary"] = " ".join([said, *sheet.remarks])
    return frame


def _is_padding(cells: list[str]) -> bool:
    return not any(cells) or counts_up(cells)


def _all_rows(sheet: Sheet) -> list[Row]:
    rows: list[Row] = []
    usual = sheet.sample.fields
    for batch in sheet.batches(None):
        for place, fields in batch:
            padding = not any(fields[usual:]) and not any(
                any(row[len(fields) :]) for row in sheet.sample.rows[:20]
            )
            if len(fields) != usual and not padding:
                problem = f"it has {len(fields):,} fields, but other rows have {usual:,}"
                raise bad_row((place, fields), sheet.unit, problem)
            rows.append((place, fields + [""] * (usual - len(fields))))
        if len(rows) * usual > MAX_TABLE:
            raise ReadError(f"the table has over {MAX_TABLE:,} cells, which is the limit")
    if not rows:
        raise ReadError("it holds no rows of values")
    return rows


def _column(sheet: Sheet, rows: list[Row], position: int, name: str) -> Any:
    cells = [fields[position] for _, fields in rows]
    values = [number(cell, sheet.notation) for cell in cells]
    numbers = [value for value in values if value is not None]
    if len(numbers) == len(values):
        return as_numbers(numbers)
    words = sum(value is None and not is_number(cell) for cell, value in zip(cells, values, strict=True))
    missing = sum(value != value for value in numbers)
    if name.lower() == "method" or 2 * words >= len(cells) - missing:
        return list(map(composed, cells))
    bad = values.index(None)
    raise bad_row(
        rows[bad], sheet.unit, f"in column {quoted(name)}, {why_not_a_number(cells[bad], sheet.notation)}"
    )
