"""From a text file's bytes to its characters."""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins this one
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "mac-roman", "cp850"),
)
# What other code pages look like when read as cp1252: runs of accents, or symbols and capitals inside words.
_SYMBOL = "[\xa1-\xa9\xab\xac\xaf\xb1\xb6\xb8\xb9\xbc-\xbf\xd7\xf7\u0192\u02c6\u02dc\u2020\u2021\u2030\u0178]"
_GARBLED = re.compile(
    rf"[^\x00-\x7f\xa0]{{4}}|(?<![^\s,;\"])[\xc0-\xff]{{3}}(?!\w)|{_SYMBOL}[^\W\d]|[^\W\d]{_SYMBOL}"
    r"|[a-z][\xc0-\xde\u0160\u017d\xb3][a-z]"
)


def decode(content: bytes, encoding: str | None, columns: Sequence[str]) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be inferred. The `columns` sought can tell code pages apart."""
    declared = next((name for mark, name in _MARKS if content.startswith(mark)), encoding or _bare_utf16(content))
    try:
        return content.decode(declared or "utf-8"), []
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is unknown; examples are utf-8, cp1252 and gbk") from None
    except UnicodeDecodeError as error:
        start = error.start
    line = max(content.count(end, 0, start) for end in (b"\n", b"\r")) + 1
    if declared:
        raise ValueError(f"line {line} is not valid {declared}; save the file again, or give the right --encoding")
    valid = len(re.findall(r"[^\x00-\x7f\ufffd]", lenient := content.decode("utf-8", "replace")))
    if valid >= lenient.count("\ufffd"):
        raise ValueError(f"line {line} has a byte that is not UTF-8, in a file that otherwise is; retype that line")
    page = _code_page(content, columns)
    if page is None:
        raise ValueError(
            f"line {line} is not UTF-8, and the file does not say which code page it uses. Save it as CSV UTF-8, "
            f"or give --encoding: {_readings(content, start)}"
        )
    return content.decode(page), [f"the file is not UTF-8 and was read as {page}; if names look wrong, give --encoding"]


def _bare_utf16(content: bytes) -> str | None:
    """Digits and separators leave every other byte of UTF-16 zero."""
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) <= len(content[:2000]) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(content: bytes, columns: Sequence[str]) -> str | None:
    telling = [name.casefold() for name in columns if not name.isascii()]
    for page in _CODE_PAGES if telling else ():
        with suppress(UnicodeDecodeError):
            text = content.decode(page).casefold()
            if all(name in text for name in telling):
                return page
    with suppress(UnicodeDecodeError):
        if not _GARBLED.search(content.decode("cp1252")):
            return "cp1252"
    return None


def _readings(content: bytes, position: int) -> str:
    """The field at `position` in each common code page, for the user to recognise."""
    before = re.split(rb'[\r\n,;\t"]', content[max(0, position - 20) : position])[-1]
    field = before + re.split(rb'[\r\n,;\t"]', content[position : position + 60])[0]
    readings = ((page, field.decode(page, "replace")[:16]) for page in (*_CODE_PAGES[:7], *_CODE_PAGES[-2:]))
    return ", ".join(f"{page} reads {text!r}" for page, text in readings if "\ufffd" not in text) or "such as cp1250"
