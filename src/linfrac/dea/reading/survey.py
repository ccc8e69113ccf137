"""What a file holds, for a user who has yet to choose the columns."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from linfrac.dea.reading import words
from linfrac.dea.reading.body import SAMPLE
from linfrac.dea.reading.cells import is_date, texts_of
from linfrac.dea.reading.files import sheets_of
from linfrac.dea.reading.finding import guess_headers
from linfrac.dea.reading.header import Header
from linfrac.dea.reading.layout import Layout
from linfrac.dea.reading.numerals import is_number
from linfrac.dea.reading.sheets import is_filled
from linfrac.dea.reading.table import told_of


@dataclass(frozen=True)
class Heading:
    """A column. `typed` is its name if that picks it out, or else its number."""

    number: int
    name: str
    typed: str
    kind: str
    examples: list[str]


def survey(path: Path, layout: Layout) -> dict[str | None, list[Heading]]:
    """The columns of each sheet that has a table, by the sheet's title."""
    with told_of(path, []):
        headers = guess_headers(sheets_of(path, layout, []), layout)
        if not headers:
            raise ValueError("there is no table of numbers in the first rows; give its cells with --range")
        return {header.sheet.name: _headings(header) for header in headers}


def _headings(header: Header) -> list[Heading]:
    below = (
        cells
        for number, cells in header.sheet.rows()
        if number > header.row and any(map(is_number, filter(None, cells)))
    )
    rows = [texts_of(cells) for cells in islice(below, SAMPLE)]
    headings = []
    for at, name in enumerate(header.names):
        texts = [cells[at] for cells in rows if at < len(cells) and is_filled(cells[at])]
        if texts:
            kind = _kind(name if header.is_in_file else "?", texts, is_first=at == 0 and header.is_in_file)
            is_clear = name and header.names.count(name) == 1 and not name.startswith("-") and '"' not in name
            shown = name if header.is_in_file else ""
            headings.append(Heading(at + 1, shown, name if is_clear else str(at + 1), kind, texts[:3]))
    return headings


def _kind(name: str, texts: list[str], is_first: bool) -> str:
    if all(map(is_date, texts)) or words.PERIOD.fullmatch(name):
        return "periods"
    if 2 * sum(map(is_number, texts)) <= len(texts):
        return "text"
    is_whole = all(text.isascii() and text.isdigit() and len(text) < 19 for text in texts)
    is_count = is_whole and len(set(texts)) == len(texts) > 5 and max(map(int, texts)) <= len(texts)
    return "IDs" if is_whole and (words.IDENTIFIER.fullmatch(name) or (is_first and is_count)) else "numbers"
