"""Write tables in each format, and read them back."""

import io
import warnings
import zipfile
from types import SimpleNamespace
from xml.sax.saxutils import escape

import numpy as np
import openpyxl

from linfrac import dea

_ODF = "urn:oasis:names:tc:opendocument:xmlns"


def read_file(path, inputs, outputs, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = dea.read(path, inputs, outputs, **options)
    assert [str(warning.message) for warning in caught] == table.notes
    columns = table.inputs.columns + table.outputs.columns
    return SimpleNamespace(
        table=table, names=table.names, values=np.hstack(table), columns=columns, notes=table.notes, rows=table.rows
    )


def reader(path):
    def read(content, inputs, outputs, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, inputs, outputs, **options)

    return read


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def workbook(**tables):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def ods(rows, more=""):
    """One sheet. A cell that starts with < is XML, and `more` is XML after the rows."""

    def cell(value):
        if not isinstance(value, str):
            return f'<t:table-cell o:value-type="float" o:value="{value}"/>'
        return value if value.startswith("<") else f"<t:table-cell><x:p>{escape(value)}</x:p></t:table-cell>"

    body = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows)
    spaces = f'xmlns:o="{_ODF}:office:1.0" xmlns:t="{_ODF}:table:1.0" xmlns:x="{_ODF}:text:1.0"'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f'<o:document {spaces}><t:table t:name="Data">{body}{more}</t:table></o:document>'
        )
    return file.getvalue()
