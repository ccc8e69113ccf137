"""PyTorch: tensors are solved on their device, and `fun` has a gradient. Only this file may be imported without it."""

from collections.abc import Sequence

from linfrac.arrays import Array
from linfrac.backend import BackendUnavailableError
from linfrac.protocols import Backend

_CURE = "install linfrac's torch extra, or PyTorch's build for your machine"


def load(arrays: Sequence[Array]) -> Backend:
    try:
        import torch  # noqa: F401
    except Exception as error:  # a broken installation may raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == "torch":
            raise BackendUnavailableError(f"PyTorch is not installed; {_CURE}") from None
        raise BackendUnavailableError(f"PyTorch does not import ({' '.join(str(error).split())}); {_CURE}") from None
    from linfrac_backends.torch.backend import TorchBackend

    return TorchBackend.beside(arrays)
