"""A report's tables as one Excel workbook."""

import io
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.core.blocks import Table
from bayes_sr.present.report.content import for_panel

_LONGEST_NAME = 31


def as_workbook(tables: Mapping[str, Table]) -> bytes:
    """A sheet of contents, then a sheet for each table, unrounded."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)

    def cell(sheet: Any, value: Any, is_header: bool) -> Any:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if value is None or value is pd.NA or (isinstance(value, Real) and math.isnan(value)):
            return None
        if isinstance(value, Real) and math.isfinite(value) and not is_header:
            if float(value).is_integer():
                return float(value)
            # The cell holds every digit, and shows a few.
            number, size = WriteOnlyCell(sheet, float(value)), abs(float(value))
            number.number_format = "#,##0" if size >= 1000 else "0.000" if size >= 0.01 else "0.00E+00"
            return number
        text = WriteOnlyCell(sheet, for_panel(value))
        # Otherwise text that starts with "=" would be written as a formula.
        text.data_type = "s"
        if is_header:
            text.font = bold
        return text

    def add(name: str, table: pd.DataFrame) -> None:
        sheet = book.create_sheet(name[:_LONGEST_NAME])
        sheet.freeze_panes = "A2"
        for place, (header, column) in enumerate(table.items(), start=1):
            longest = max([len(str(header)), *(len(text) for text in column if isinstance(text, str)), 10])
            sheet.column_dimensions[get_column_letter(place)].width = min(longest + 2, 100)
        sheet.append([cell(sheet, header, True) for header in table.columns])
        for row in table.itertuples(index=False):
            sheet.append([cell(sheet, value, False) for value in row])

    rows = [
        (name[:_LONGEST_NAME], f"Table {one.number}" if one.number else None, one.caption)
        for name, one in tables.items()
    ]
    add("contents", pd.DataFrame(rows, columns=["Sheet", "In the report", "Caption"]))
    for name, table in tables.items():
        add(name, table.values.reset_index())
    book.save(written := io.BytesIO())
    return written.getvalue()
