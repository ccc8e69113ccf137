"""Fonts for names in any script. Matplotlib's own has no Chinese, Japanese or Korean, and warns of every letter."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

_PLACEHOLDERS = "lastresort"  # a family that draws a box for every letter


def choose_fonts(artist: Any) -> None:
    """Give each text in `artist` installed fonts for the letters that its own lacks, or else warn once."""
    from matplotlib.font_manager import findfont, fontManager
    from matplotlib.text import Text

    lacking = {}
    for text in artist.findobj(Text):
        letters = set() if text.get_text().isascii() else set(text.get_text()) - {"\n"}
        for family in text.get_fontfamily() if letters else ():
            font = text.get_fontproperties().copy()
            font.set_family(family)
            letters -= _found(findfont(font), letters)
        if letters:
            lacking[text] = letters
    missing, families = set().union(*lacking.values()), []
    for entry in _installed() if missing else ():
        if not _is_placeholder(entry.name) and (found := _found(entry.fname, missing)):
            families.append(entry.name)
            if not (missing := missing - found):
                break
    if missing:
        name = next(text.get_text() for text, letters in lacking.items() if letters & missing)
        warnings.warn(
            f"no installed font has every letter of {name!r}, so the picture shows boxes for some; install one that "
            "does, such as Noto Sans CJK for Chinese, Japanese and Korean",
            stacklevel=2,
        )
        families += {entry.name for entry in fontManager.ttflist if _is_placeholder(entry.name)}
    for text in lacking:
        text.set_fontfamily([*text.get_fontfamily(), *families])


def _installed() -> Iterator[Any]:
    """Upright fonts, the plainest first; then those installed since matplotlib made its list, which it never renews."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    def upright(entries: list[Any]) -> list[Any]:
        kept = [entry for entry in entries if entry.style == "normal"]
        return sorted(kept, key=lambda entry: (entry.weight != 400, "Sans" not in entry.name, entry.name))

    known = list(fontManager.ttflist)
    yield from upright(known)
    for path in sorted(set(findSystemFonts()) - {entry.fname for entry in known}):
        with suppress(OSError, RuntimeError):  # damaged, or made of bitmaps
            fontManager.addfont(path)
    yield from upright(fontManager.ttflist[len(known) :])


def _found(path: str, letters: set[str]) -> set[str]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def _is_placeholder(family: str) -> bool:
    return _PLACEHOLDERS in family.replace(" ", "").lower()
