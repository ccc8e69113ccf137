"""Parts of MPS that go beyond a linear program. To skip one would be to answer a different question."""

import re

from linfrac.io.model import refuse

_SECTIONS = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "DMATRIX", "HESSIAN"), "quadratic terms"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone constraints",
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear terms",
}
_BOUNDS = {"SC": "semi-continuous", "SI": "semi-integer"}

HEADING = re.compile(rf"^({'|'.join(_SECTIONS)})\b", re.MULTILINE | re.IGNORECASE)


def check_section(heading: str) -> None:
    if heading in _SECTIONS:
        refuse(f"section {heading} holds {_SECTIONS[heading]}")


def check_bound(kind: str) -> None:
    if kind in _BOUNDS:
        refuse(f"bound type {kind} makes a variable {_BOUNDS[kind]}")
