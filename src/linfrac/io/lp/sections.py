"""The headings of an LP file. None is a reserved word: a variable may be called `end` or `bin`."""

from linfrac.io.lp.tokens import Tokens

_SPELLINGS = {
    "constraints": ("subject to", "such that", "st", "st.", "s.t.", "s.t", "subjectto"),
    "lazy constraints": ("lazy constraints",),
    "user cuts": ("user cuts",),
    "bounds": ("bounds", "bound"),
    "integer variables": ("generals", "general", "gen", "integers", "integer", "int"),
    "binary variables": ("binaries", "binary", "bin"),
    "semi-continuous variables": ("semi-continuous", "semis", "semi"),
    "special ordered sets": ("sos", "sos1", "sos2"),
    "general constraints": ("general constraints", "general constraint", "gencons", "genconstrs"),
    "piecewise-linear terms": ("pwlobj", "pwl"),
    "scenarios": ("scenario",),
    "end": ("end",),
}
_SECTIONS = {spelling: section for section, spellings in _SPELLINGS.items() for spelling in spellings}


def at_heading(tokens: Tokens) -> str | None:
    """The section that begins here, if one does."""
    now, after = tokens.now, tokens.next
    if now.kind != "name":
        return None
    word = now.text.lower()
    if after.is_first:
        return _SECTIONS.get(word) if now.is_first or after.kind == "end" else None
    if section := _SECTIONS.get(f"{word} {after.text.lower()}"):
        return section
    section = _SECTIONS.get(word)
    if section == "constraints" or (word, after.text, after.start) == ("semi", "-", now.start + 4):
        return section
    is_variable = after.kind in ("sign", "relation", "colon") or after.text.lower() == "free"
    return section if now.is_first and not is_variable else None


def take_heading(tokens: Tokens) -> None:
    first = tokens.take().text.lower()
    if not tokens.now.is_first and f"{first} {tokens.now.text.lower()}" in _SECTIONS:
        tokens.take()
    if first == "semi" and tokens.now.text == "-":
        tokens.take(), tokens.take()
    is_level = first == "lazy" and tokens.now.kind == "number" and tokens.next.is_first  # Gurobi's 1, 2 or 3
    if not tokens.now.is_first and (is_level or tokens.now.kind == "colon"):
        tokens.take()
