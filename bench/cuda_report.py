"""Write the PTX of the fused kernels, and count what they and the eager path would ask of a GPU. It needs no GPU.

python bench/cuda_report.py --out DIR

Both paths run on the tests' stand-in for CuPy, which needs a C compiler to run PTX. Registers and spills are ptxas's.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from devices import TOLERANCES, positive, size_of
from workloads import dense

import linfrac

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from backends import cupy_double, ptx
from backends.cupy_double import gpu

_HEADER = "Size", "Path", "Launches", "Waits", "Registers", "Spilled bytes", "Bytes held", "Bytes moved"


def counted(problem: linfrac.Problem, *, fused: bool) -> tuple[Any, list[int]]:
    """The result, and the launches, waits, most bytes held and bytes moved of one solve after the kernel's trial."""
    if fused:
        linfrac.solve(problem, compile=True, progress=False)
    gpu.launches, gpu.waits, gpu.traffic, gpu.peak, held = 0, 0, 0, 0, gpu.used
    result = linfrac.solve(problem, compile=fused, progress=False)
    return result, [gpu.launches, gpu.waits, (gpu.peak - held) // len(result), gpu.traffic // len(result)]


def assembled(path: Path, architecture: str) -> tuple[int, int]:
    """A thread's registers, and the bytes that it spills."""
    ran = subprocess.run(
        ["ptxas", "-v", f"-arch={architecture}", path, "-o", os.devnull], capture_output=True, text=True
    )
    if ran.returncode:
        sys.exit(f"ptxas refused {path}:\n{ran.stderr}")
    registers, spills = (re.search(rf"(\d+) {words}", ran.stderr) for words in ("registers", "bytes spill stores"))
    return int(registers[1]), int(spills[1])


def rows_for(cupy: Any, size: tuple[int, int], options: argparse.Namespace) -> list[list[Any]]:
    rng, name = np.random.default_rng(0), "{}x{}".format(*size)
    batch = dense(rng, options.members, *size)
    batch = batch._replace(A=batch.A[:1], b=batch.b[:1]) if options.shared else batch
    problem = linfrac.Problem(**{key: cupy.asarray(array, options.dtype) for key, array in batch.keywords().items()})
    (expected, eager), (found, fused) = counted(problem, fused=False), counted(problem, fused=True)
    rows = [[name, "eager", *eager[:2], "", "", *eager[2:]]]
    if not found.compiled:
        print(f"{name} is too large to fuse", file=sys.stderr)
        return rows
    tolerance = TOLERANCES[options.dtype]
    np.testing.assert_allclose(found.fun.get(), expected.fun.get(), tolerance, tolerance)
    path = options.out / f"{name}-{options.dtype}{'-shared' * options.shared}.ptx"
    path.write_text(gpu.fused[-1].text)
    resources = assembled(path, options.arch) if shutil.which("ptxas") else ("no ptxas",) * 2
    return [[name, "fused", *fused[:2], *resources, *fused[2:]], *rows]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, help="the folder for the .ptx files")
    parser.add_argument("--sizes", type=size_of, nargs="+", default=[(5, 10), (10, 20), (25, 50)], metavar="ROWSxCOLS")
    parser.add_argument("--members", type=positive, default=128)
    parser.add_argument("--dtype", choices=TOLERANCES, default="float64")
    parser.add_argument("--shared", action="store_true", help="one matrix for all members")
    parser.add_argument("--arch", default="sm_80", help="the device that ptxas assembles for")
    options = parser.parse_args(arguments)
    if ptx.COMPILER is None:
        sys.exit("there is no C compiler (cc), which running PTX on the CPU needs")
    options.out.mkdir(parents=True, exist_ok=True)

    print(f"One solve of {options.members:,} members in {options.dtype}. Bytes are for each member. No GPU ran.\n")
    print(f"| {' | '.join(_HEADER)} |\n|---|---|{'---:|' * (len(_HEADER) - 2)}")
    with (
        cupy_double.installed() as cupy,
        warnings.catch_warnings(action="error", category=linfrac.BackendFallbackWarning),
    ):
        linfrac.backend.load("cupy")  # its trial of the device is not counted
        for size in options.sizes:
            for row in rows_for(cupy, size, options):
                print(f"| {' | '.join(f'{cell:,}' if isinstance(cell, int) else cell for cell in row)} |", flush=True)


if __name__ == "__main__":
    main()
