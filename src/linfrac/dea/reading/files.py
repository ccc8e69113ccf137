"""From a file to its sheets. The content tells the format, whatever the name says."""

import re
from pathlib import Path

from linfrac.dea.reading import stata, workbooks
from linfrac.dea.reading.decoding import decode
from linfrac.dea.reading.layout import Layout
from linfrac.dea.reading.sheets import Sheet, Window, parse_range, splittings

MAX_FILE_BYTES = 100_000_000
_COMPRESSED = rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a"
_OTHER_FORMATS = {
    "a compressed, PDF, HTML or XML file": _COMPRESSED + rb"|%PDF|(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)",
    "an SPSS, SAS, R or Parquet file": rb"\$FL[23]@|\x00{12}\xc2\xea\x81\x60|RD[XA][23]\n|PAR1\x15",
}


def sheets_of(path: Path, layout: Layout, notes: list[str]) -> list[Sheet]:
    """The worksheets that `layout` allows, or a text under each separator that it may use."""
    title, rows, columns = (None, None, None) if layout.range is None else parse_range(layout.range)
    if title and layout.sheet and title.casefold() != layout.sheet.casefold():
        raise ValueError(f"--range is on the sheet {title!r}, but --sheet is {layout.sheet!r}")
    title = title or layout.sheet
    titles = [title] if title else [] if isinstance(layout.period_sheets, bool) else layout.period_sheets
    content = _content_of(path)
    sheets: list[Sheet]
    if workbooks.is_workbook(content):
        sheets = [*workbooks.worksheets(content, titles)]
    elif titles or layout.period_sheets:
        raise ValueError("a sheet was asked for, but only a workbook has sheets, and this is a text or Stata file")
    elif stata.is_stata(content):
        sheets = [stata.dataset(content, layout.encoding)]
    else:
        text, inferred = decode(content, layout.encoding, [name for names in layout.wanted for name in names])
        notes += inferred
        sheets = splittings(text.rstrip("\x1a"))
    return [Window(sheet, rows, columns) for sheet in sheets] if rows and columns else sheets


def _content_of(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(
            f"the file is over the limit of {MAX_FILE_BYTES // 10**6} MB; remove the columns that are not needed, "
            "or pass arrays to linfrac.dea.efficiency"
        )
    if not content.strip():
        raise ValueError("the file is empty")
    for kind, start in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise ValueError(f"this is {kind}; save the table as xlsx or CSV")
    return content
