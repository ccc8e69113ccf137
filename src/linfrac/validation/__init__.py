"""Turn what the caller gave into arrays of consistent shapes, or say what is wrong with it."""

from linfrac.validation.options import counted, names, one_of, optional_number, optional_text
from linfrac.validation.shapes import arrays_of_problem, batch_shape
from linfrac.validation.values import fits_float32, precision_of

__all__ = [
    "arrays_of_problem",
    "batch_shape",
    "counted",
    "fits_float32",
    "names",
    "one_of",
    "optional_number",
    "optional_text",
    "precision_of",
]
