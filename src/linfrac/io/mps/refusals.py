"""Parts of MPS that go beyond a linear program. To skip one would be to answer a different question."""

import re

_SECTIONS = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "DMATRIX", "HESSIAN"), "quadratic terms"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone constraints",
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear terms",
    **dict.fromkeys(("LAZYCONS", "USERCUTS"), "rows of an integer program"),
}
_BOUNDS = {
    "BV": "a binary integer",
    "LI": "an integer",
    "UI": "an integer",
    "SC": "semi-continuous",
    "SI": "semi-integer",
}
_REASON = "linfrac solves only linear problems in continuous variables"

HEADING = re.compile(rf"^({'|'.join(_SECTIONS)})\b", re.MULTILINE | re.IGNORECASE)


def check_section(heading: str) -> None:
    if heading in _SECTIONS:
        raise ValueError(f"section {heading} holds {_SECTIONS[heading]}; {_REASON}")


def check_bound(kind: str) -> None:
    if kind in _BOUNDS:
        raise ValueError(f"bound type {kind} makes a variable {_BOUNDS[kind]}; {_REASON}")


def check_marker(fields: list[str]) -> None:
    words = [field.strip("'\"").upper() for field in fields[1:]]
    if "MARKER" in words[:-1]:
        kind = words[-1][:20]
        marked = "integer variables" if kind.startswith("INT") else "a special set of variables"
        raise ValueError(f"MARKER {kind} marks {marked}; {_REASON}")
