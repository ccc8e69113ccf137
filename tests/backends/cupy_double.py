"""A stand-in for CuPy on the CPU, beneath the real array-api-compat, so that the adapter's own lines can run.

It has CuPy 14's signatures and its ways of failing, and nothing that CuPy lacks. Its arrays do not convert to NumPy's
or mix with them, a kernel refuses an array of another device, and `gpu` counts every launch, wait and byte. Generated
kernels run from their PTX. It says nothing of speed.
"""

import operator
import sys
import threading
import weakref
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, partial, wraps
from importlib import import_module
from types import ModuleType, SimpleNamespace

import numpy as np
from scipy.linalg import lapack

from backends import ptx
from linfrac.arrays import without_repeats
from linfrac_backends import cupy as adapter
from linfrac_backends.cupy import fused


@dataclass
class Gpu:
    """The state of a machine with two devices."""

    free_bytes: int = 2**30  # as the driver reports it
    limit: int = 0  # of the pool, as it reports it
    capacity: float = np.inf  # beyond which an allocation fails, whatever was reported
    linalg: str = "ignore"
    waits: int = 0
    downloaded: int = 0  # array entries
    factored: list = field(default_factory=list)  # the shape given to each call of cholesky
    launches: int = 0
    traffic: int = 0  # bytes that kernels read and write
    uploads: list = field(default_factory=list)  # the bytes of each
    used: int = 0
    peak: int = 0
    blocks: dict = field(default_factory=dict)  # the memory in use, by the id of its owner
    addressed: list = field(default_factory=list)  # the arrays whose address was taken since the last launch
    fused: list = field(default_factory=list)  # each launch of a generated kernel
    thread: threading.local = field(default_factory=threading.local)

    @property
    def current(self):
        """Each thread begins on device 0."""
        return getattr(self.thread, "device", 0)

    @current.setter
    def current(self, device):
        self.thread.device = device

    def hold(self, values):
        """Count the memory behind `values` until it is freed. Returns whether it is new."""
        while isinstance(values.base, np.ndarray):
            values = values.base
        if id(values) in self.blocks or not values.size:
            return False
        if self.used + values.nbytes > min(self.limit or np.inf, self.capacity):
            raise OutOfMemoryError(f"Out of memory allocating {values.nbytes:,} bytes")
        self.used += values.nbytes
        self.peak = max(self.peak, self.used)
        self.blocks[id(values)] = weakref.ref(values, partial(self._free, id(values), values.nbytes))
        return True

    def _free(self, key, size, _):
        del self.blocks[key]
        self.used -= size


gpu = Gpu()


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__({35: "cudaErrorInsufficientDriver", 100: "cudaErrorNoDevice"}.get(status, "cudaErrorUnknown"))
        self.status = status


class CUDADriverError(RuntimeError):
    pass


class OutOfMemoryError(MemoryError):
    pass


class MemoryPool:
    def free_bytes(self):
        return 0

    def used_bytes(self):
        return gpu.used

    def get_limit(self):
        return gpu.limit


class Module:
    def load(self, cubin):
        self._text, self._device = cubin.decode(), gpu.current

    def get_function(self, name):
        if f".entry {name}(" not in self._text:
            raise CUDADriverError("CUDA_ERROR_NOT_FOUND: named symbol not found")
        return Function(self, name)


class Function:
    def __init__(self, module, funcname):
        self.module, self._run = module, ptx.compiled(module._text)

    def __call__(self, grid, block, args, shared_mem=0, stream=None, enable_cooperative_groups=False):
        """An array is passed as its address, and a scalar in its own width."""
        if self.module._device != gpu.current:
            raise CUDADriverError("CUDA_ERROR_INVALID_HANDLE: invalid resource handle")
        arguments = [_operand(each) if isinstance(each, ndarray | np.ndarray) else each for each in args]
        reachable, gpu.addressed = [_operand(each) for each in gpu.addressed], []
        launch = self._run(*grid, *block, arguments, reachable)
        gpu.launches, gpu.traffic = gpu.launches + 1, gpu.traffic + launch.traffic
        gpu.fused.append(launch)


class Device:
    """Comparable but not hashable, like CuPy's."""

    def __init__(self, device=None):
        self.id, self._earlier = gpu.current if device is None else int(device), []

    def __int__(self):
        return self.id

    def __eq__(self, other):
        return isinstance(other, Device) and self.id == other.id

    def __enter__(self):
        self._earlier.append(gpu.current)
        gpu.current = self.id
        return self

    def __exit__(self, *_):
        gpu.current = self._earlier.pop()

    def synchronize(self):
        gpu.waits += 1

    mem_info = property(lambda self: (gpu.free_bytes, 2**34))


def _operand(value):
    if isinstance(value, ndarray):
        if value._device != gpu.current:  # as CuPy does between devices with no peer access
            raise ValueError(f"the array resides on device {value._device}, but {gpu.current} is current")
        return value._values
    if isinstance(value, np.ndarray | list):
        raise TypeError(f"Unsupported type {type(value)}")
    return value


def _computed(values, *operands):
    """Whatever makes a new array is taken to be one launch, which reads each operand once."""
    values = np.asarray(values)
    if gpu.hold(values):
        arrays = (without_repeats(each, each.ndim) for each in (values, *operands) if isinstance(each, np.ndarray))
        gpu.launches, gpu.traffic = gpu.launches + 1, gpu.traffic + sum(each.nbytes for each in arrays)
    return ndarray(values)


def _launch(function):
    def kernel(*args, **options):
        with np.errstate(all="ignore"):
            operands = list(map(_operand, args))
            return _computed(function(*operands, **options), *operands)

    return kernel


class ndarray:
    __slots__ = ("_device", "_values")
    __array_ufunc__ = None

    def __init__(self, values, device=None):
        self._values, self._device = np.asarray(values), gpu.current if device is None else device
        gpu.hold(self._values)

    shape, ndim, size, dtype, strides = (
        property(operator.attrgetter(f"_values.{key}")) for key in ("shape", "ndim", "size", "dtype", "strides")
    )
    device = property(lambda self: Device(self._device))
    T = property(lambda self: ndarray(self._values.T, self._device))
    mT = property(lambda self: ndarray(self._values.mT, self._device))

    @property
    def data(self):
        gpu.addressed.append(self)
        return SimpleNamespace(ptr=self._values.ctypes.data)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __dlpack__(self, **options):
        raise BufferError("the data is on the device")

    def __len__(self):
        return len(self._values)

    def __getitem__(self, key):
        parts = key if isinstance(key, tuple) else (key,)
        if not any(isinstance(part, ndarray | np.ndarray | list) for part in parts):
            return ndarray(self._values[key], self._device)  # a view needs no kernel
        parts = tuple(_operand(part) if isinstance(part, ndarray) else part for part in parts)
        gpu.waits += sum(np.asarray(part).dtype == bool for part in parts)  # a mask decides the result's size
        return _computed(_operand(self)[parts], *parts)

    def get(self, stream=None, order="C", out=None, blocking=True):
        gpu.waits += 1
        gpu.downloaded += self.size
        return self._values.copy()

    def astype(self, dtype, order="K", casting=None, subok=None, copy=True):
        return _computed(_operand(self).astype(dtype, order=order, copy=copy), self._values)

    def __bool__(self):
        return bool(self.get())

    def __float__(self):
        return float(self.get())

    def __int__(self):
        return int(self.get())


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or", "xor"):
    _kernel = _launch(getattr(operator, f"__{_name}__"))
    setattr(ndarray, f"__{_name}__", _kernel)
    setattr(ndarray, f"__r{_name}__", lambda self, other, kernel=_kernel: kernel(other, self))
for _name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "pos", "abs", "invert"):
    setattr(ndarray, f"__{_name}__", _launch(getattr(operator, _name)))

#: Every function that has a signature to compare with CuPy's, by its full name.
FUNCTIONS = {}


def provides(module):
    return lambda function: FUNCTIONS.setdefault(f"{module}.{function.__name__}", function)


class LikeNumpy:
    """Functions that do what NumPy's do, held to CuPy's signatures."""

    def all(a, axis=None, out=None, keepdims=False): ...
    def any(a, axis=None, out=None, keepdims=False): ...
    def max(a, axis=None, out=None, keepdims=False): ...
    def min(a, axis=None, out=None, keepdims=False): ...
    def sum(a, axis=None, dtype=None, out=None, keepdims=False): ...
    def mean(a, axis=None, dtype=None, out=None, keepdims=False): ...
    def argmax(a, axis=None, dtype=None, out=None, keepdims=False): ...
    def argmin(a, axis=None, dtype=None, out=None, keepdims=False): ...
    def take(a, indices, axis=None, out=None): ...
    def take_along_axis(a, indices, axis): ...
    def cumsum(a, axis=None, dtype=None, out=None): ...
    def transpose(a, axes=None): ...
    def arange(start, stop=None, step=1, dtype=None): ...
    def diagonal(a, offset=0, axis1=0, axis2=1): ...
    def reshape(a, /, shape=None, order="C", *, newshape=None, copy=None): ...
    def broadcast_to(array, shape): ...
    def ascontiguousarray(a, dtype=None): ...
    def eye(N, M=None, k=0, dtype=float, order="C"): ...
    def zeros(shape, dtype=float, order="C"): ...
    def ones(shape, dtype=float, order="C"): ...
    def full(shape, fill_value, dtype=None, order="C"): ...
    def zeros_like(a, dtype=None, order="K", subok=None, shape=None): ...
    def ones_like(a, dtype=None, order="K", subok=None, shape=None): ...
    def full_like(a, fill_value, dtype=None, order="K", subok=None, shape=None): ...


def _held_to(signature):
    kernel = _launch(getattr(np, signature.__name__))

    @wraps(signature)
    def function(*args, **options):
        signature(*args, **options)
        return kernel(*args, **options)

    return function


FUNCTIONS |= {f"cupy.{name}": _held_to(stub) for name, stub in vars(LikeNumpy).items() if callable(stub)}


@provides("cupy")
def asarray(a, dtype=None, order=None, *, copy=None, blocking=False):
    if isinstance(a, ndarray) and a._device == gpu.current:
        return _computed(np.asarray(a._values, dtype, order, copy=copy), a._values)
    values = np.array(a._values if isinstance(a, ndarray) else a, dtype, order=order)
    gpu.uploads.append(values.nbytes)
    return ndarray(values)


@provides("cupy")
def empty(shape, dtype=float, order="C"):
    """Every byte is 255, which is NaN or -1."""
    values = np.empty(shape, dtype, order)
    values.reshape(-1).view(np.uint8)[:] = 255
    return ndarray(values)


@provides("cupy")
def argsort(a, axis=-1, kind=None, *, descending=False):
    return _launch(np.argsort)(a, axis=axis, kind="stable")


@provides("cupy")
def array(obj, dtype=None, copy=True, order="K", subok=False, ndmin=0, *, blocking=False):
    return asarray(obj, dtype, order, copy=copy)


@provides("cupy")
def concatenate(tup, axis=0, out=None, *, dtype=None, casting="same_kind"):
    return _launch(lambda *parts: np.concatenate(parts, axis, dtype=dtype, casting=casting))(*tup)


@provides("cupy")
def stack(tup, axis=0, out=None, *, dtype=None, casting="same_kind"):
    return _launch(lambda *parts: np.stack(parts, axis, dtype=dtype, casting=casting))(*tup)


@provides("cupy")
def where(condition, x=None, y=None):
    return _launch(np.where)(condition.astype(bool, copy=False), x, y)


@provides("cupy.linalg")
def cholesky(a):
    """LAPACK's potrf stops at a bad pivot as cuSOLVER's does, and leaves finite numbers. CuPy then says nothing."""
    values = _operand(a)
    potrf = lapack.get_lapack_funcs("potrf", (values,))
    outcomes = [potrf(matrix, lower=True) for matrix in values.reshape(-1, *a.shape[-2:])]
    gpu.factored.append(a.shape)
    if gpu.linalg == "raise":
        gpu.waits += 1
        if any(info for _, info in outcomes):
            raise np.linalg.LinAlgError("Error reported by potrfBatched in cuSOLVER.")
    return _computed(np.reshape([factor for factor, _ in outcomes], a.shape), values)


@provides("cupyx.linalg")
def cho_solve(c_and_lower, b, overwrite_b=False, check_finite=True):
    factors, sides = _operand(c_and_lower[0]), _operand(b)
    if check_finite:
        gpu.waits += 2
        if not (np.isfinite(factors).all() and np.isfinite(sides).all()):
            raise ValueError("Input array contains NaN or infinity.")
    gpu.waits += gpu.linalg == "raise"
    sides = sides[..., None] if sides.ndim < factors.ndim else sides
    assert sides.shape[:-1] == factors.shape[:-1], "Batch dimension of L and b do not match"
    potrs = lapack.get_lapack_funcs("potrs", (factors, sides))
    pairs = zip(factors.reshape(-1, *factors.shape[-2:]), sides.reshape(-1, *sides.shape[-2:]), strict=True)
    return _computed(np.reshape([potrs(*pair, lower=c_and_lower[1])[0] for pair in pairs], b.shape), factors, sides)


@provides("cupyx")
@contextmanager
def errstate(*, divide=None, over=None, under=None, invalid=None, linalg=None):
    earlier, gpu.linalg = gpu.linalg, linalg or gpu.linalg
    try:
        yield
    finally:
        gpu.linalg = earlier


UFUNCS = """abs arccos arccosh arcsin arcsinh arctan arctan2 arctanh cos exp expm1 floor invert isfinite isinf isnan
    left_shift log log1p log2 maximum minimum power right_shift rint sin sqrt tan""".split()  # noqa: SIM905
NUMPY_NAMES = """bool_ complex64 complex128 dtype finfo float32 float64 inf int8 int16 int32 int64 intp isdtype nan
    integer issubdtype uint8 uint16 uint32 uint64""".split()  # noqa: SIM905


def _contents():
    runtime = SimpleNamespace(
        CUDARuntimeError=CUDARuntimeError,
        getDeviceCount=lambda: 2,
        getDeviceProperties=lambda device: {"name": b"a test double"},
    )
    contents = {
        "cupy": {name: _launch(getattr(np, name)) for name in UFUNCS}
        | {name: getattr(np, name) for name in NUMPY_NAMES}
        | {"__version__": "14.0.0", "ndarray": ndarray, "round": _launch(np.round)}
        | {"get_default_memory_pool": MemoryPool},
        "cupy.cuda": {"Device": Device, "Module": Module, "runtime": runtime},
        "cupy.cuda.memory": {"OutOfMemoryError": OutOfMemoryError},
        "cupy.cuda.device": {"Device": Device},
        "cupy.linalg": {"lstsq": None},  # array-api-compat imports it
        "cupy.fft": {},
        "cupyx": {},
        "cupyx.linalg": {},
    }
    for name, function in FUNCTIONS.items():
        module, _, key = name.rpartition(".")
        contents[module][key] = function
    return contents


@cache
def _modules():
    """Made once, since array-api-compat and linfrac remember the namespace of each type of array."""
    modules = {name: ModuleType(name) for name in _contents()}
    for name, contents in _contents().items():
        vars(modules[name]).update(contents)
        if parent := name.rpartition(".")[0]:
            setattr(modules[parent], name.rpartition(".")[2], modules[name])
    return modules


def _swap(modules):
    """Put `modules` in the place of everything that belongs to CuPy or wraps it, and return what was there."""
    names = [name for name in sys.modules if name.removeprefix("array_api_compat.").split(".")[0] in ("cupy", "cupyx")]
    earlier = {name: sys.modules.pop(name) for name in names}
    sys.modules.update(modules)
    with suppress(AttributeError):
        del import_module("array_api_compat").cupy
    for forget in (adapter._on_device.cache_clear, fused._kernel.cache_clear, fused._failed.clear, fused._solved.clear):
        forget()
    return earlier


@contextmanager
def installed():
    """Within the block, `import cupy` gives the double, on a machine in its first state."""
    gpu.__init__()
    real = _swap(_modules())
    try:
        yield sys.modules["cupy"]
    finally:
        _modules().update(_swap(real))
