"""Hold the CuPy backend to one of its two paths, on a GPU if there is one and otherwise on the double."""

from contextlib import contextmanager, nullcontext
from importlib import import_module

import pytest

import linfrac
from backends import cupy_double, ptx
from linfrac_backends.cupy import fused


@contextmanager
def only(*, is_fused):
    """Within the block, small members take that path whatever `compile` says, and a fallback is an error."""
    suits, has_gpu, forms = fused.suits, _has_gpu(), []
    if is_fused and not has_gpu and ptx.COMPILER is None:
        pytest.skip("running PTX on the CPU needs a C compiler, cc")
    fitted = fused.FusedBackend.fitted
    with nullcontext() if has_gpu else cupy_double.installed(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(fused, "suits", lambda work, device: suits(work._replace(compile=is_fused), device))
        patch.setattr(fused.FusedBackend, "fitted", lambda *given: forms.append(fitted(*given)) or forms[-1])
        yield import_module("cupy")
    assert all(form.can.compiled for form in forms if form.watcher is None)


def _has_gpu():
    try:
        linfrac.backend.load("cupy")
    except linfrac.BackendUnavailableError:
        return False
    return True
