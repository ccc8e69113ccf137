"""Run a kernel's PTX on the CPU, one thread after another, by translating each instruction to C.

Only the instructions that we generate are known, and any other is an error. So is an access that is misaligned or
outside the arrays given, and a word of the workspace, the first argument, that two threads touch.
"""

import ctypes
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.array_utils import byte_bounds

COMPILER = shutil.which("cc")
FAULTS = {
    1: "a misaligned address",
    2: "an address outside every array",
    3: "two threads share a word of the workspace",
}

_PRELUDE = """
#include <math.h>
#include <setjmp.h>
#include <stdint.h>
typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32; typedef uint64_t u64;
typedef int8_t s8; typedef int16_t s16; typedef int32_t s32; typedef int64_t s64;
typedef float f32; typedef double f64;
typedef union { u64 u64; u32 u32; u16 u16; u8 u8; s64 s64; s32 s32; s16 s16; s8 s8; f64 f64; f32 f32; } Register;
static jmp_buf fault;
static u64 *parameters, *bounds, arrays, traffic;
static s32 *owners;
static Register ctaid, ntid, tid;

static void *at(u64 address, u64 size) {
    u64 k = 0;
    if (address % size) longjmp(fault, 1);
    while (address < bounds[2 * k] || address + size > bounds[2 * k + 1]) if (++k == arrays) longjmp(fault, 2);
    if (!k) {
        s32 *owner = owners + (address - bounds[0]) / 4, thread = ctaid.u32 * ntid.u32 + tid.u32;
        if (*owner >= 0 && *owner != thread) longjmp(fault, 3);
        *owner = thread;
    }
    traffic += size;
    return (void *)address;
}
static s64 whole(f64 x, s64 most) { return x != x ? 0 : x >= most ? most : x < -most ? -most - 1 : (s64)x; }
static void thread(void);
s64 launch(u64 blocks, u64 threads, u64 *given, u64 *ranges, u64 count, s32 *shadow) {
    parameters = given, bounds = ranges, arrays = count, owners = shadow, traffic = 0, ntid.u64 = threads;
    switch (setjmp(fault)) { case 1: return -1; case 2: return -2; case 3: return -3; }
    for (ctaid.u64 = 0; ctaid.u64 < blocks; ctaid.u64++) for (tid.u64 = 0; tid.u64 < threads; tid.u64++) thread();
    return traffic;
}
"""
_OF_ANY = {"mov": "{0}", "cvta": "{0}", "add": "{0} + {1}", "sub": "{0} - {1}", "mul": "{0} * {1}", "neg": "-{0}"}
_OF_FLOATS = {"div": "{0} / {1}", "rcp": "1 / {0}"} | {
    op: f"{name}{{f}}({', '.join(f'{{{k}}}' for k in range(count))})"
    for op, name, count in [
        ("fma", "fma", 3),
        ("sqrt", "sqrt", 1),
        ("abs", "fabs", 1),
        ("min", "fmin", 2),
        ("max", "fmax", 2),
    ]
}
_OF_INTEGERS = {
    "mad": "{0} * {1} + {2}",
    **{"min": "{0} < {1} ? {0} : {1}", "max": "{0} > {1} ? {0} : {1}", "abs": "{0} < 0 ? -{0} : {0}"},
    **{
        "and": "{0} & {1}",
        "or": "{0} | {1}",
        "xor": "{0} ^ {1}",
        "not": "~{0}",
        "shl": "{0} << {1}",
        "shr": "{0} >> {1}",
    },
}
_ORDERED = {"eq": "{0} == {1}", "ne": "{0} < {1} || {0} > {1}", "lt": "{0} < {1}", "le": "{0} <= {1}"}
_ORDERED |= {"gt": "{0} > {1}", "ge": "{0} >= {1}", "num": "{0} == {0} && {1} == {1}"}
_OPPOSITES = {"equ": "ne", "neu": "eq", "ltu": "ge", "leu": "gt", "gtu": "le", "geu": "lt", "nan": "num"}
_COMPARISONS = _ORDERED | {name: f"!({_ORDERED[opposite]})" for name, opposite in _OPPOSITES.items()}
_MODIFIERS = {"rn", "lo", "wide", "global", "to", "uni", "param", "rzi", "rmi", *_COMPARISONS}


class Launch(NamedTuple):
    text: str
    threads: int
    traffic: int  # bytes read and written
    workspace: int  # bytes
    owners: np.ndarray  # the thread that touched each four bytes of the workspace, or -1
    table: np.ndarray


@cache
def compiled(text):
    """A function of the blocks, the threads of each, the kernel's arguments, and the other arrays that it may reach."""
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder) / "kernel.c").write_text(translated(text))
        options = "-shared", "-fPIC", "-O0", "-fwrapv", "-ffp-contract=off"
        subprocess.run([COMPILER, *options, source, "-o", source.with_suffix(".so"), "-lm"], check=True)
        launch = ctypes.PyDLL(str(source.with_suffix(".so"))).launch  # it keeps the GIL, as its state is static
    launch.restype, launch.argtypes = ctypes.c_int64, [ctypes.c_uint64] * 6
    widths = [int(bits) // 8 for bits in re.findall(r"\.param \.[a-z](\d+)", text[: text.index("{")])]

    def run(blocks, threads, arguments, reachable):
        arrays = [each for each in arguments if isinstance(each, np.ndarray)]
        words = [np.uint64(each.ctypes.data) if isinstance(each, np.ndarray) else each for each in arguments]
        assert [word.itemsize for word in words] == widths
        assert blocks > 0
        assert 0 < threads <= 256  # a block has 65,536 registers, and a thread may take 255
        words, bounds = (
            np.array(list(map(int, words)), np.uint64),
            np.uint64(list(map(byte_bounds, arrays + reachable))),
        )
        owners = np.full(arrays[0].nbytes // 4, -1, np.int32)
        traffic = launch(blocks, threads, words.ctypes.data, bounds.ctypes.data, len(bounds), owners.ctypes.data)
        assert traffic >= 0, FAULTS[-traffic]
        return Launch(text, blocks * threads, traffic, arrays[0].nbytes, owners, arrays[1].copy())

    return run


def translated(text):
    body = re.sub(r"//.*", "", text[text.index("{") + 1 : text.rindex("}")])
    return "\n".join([_PRELUDE, "static void thread(void) {", *map(_statement, body.splitlines()), "}"])


def _statement(line):
    line = line.strip().removesuffix(";").replace("$", "")
    if not line or line.endswith(":") or line.startswith(".pragma"):
        return line + ";" if line.endswith(":") else ""
    if declared := re.fullmatch(r"\.reg \.\w+\s+%(\w+)<(\d+)>", line):
        return "static Register {}[{}];".format(*declared.groups())
    if guarded := re.fullmatch(r"@(!?)(%\w+)\s+(.*)", line):
        return f"if ({guarded[1]}{_read(guarded[2], 'pred')}) {_statement(guarded[3])}"
    instruction, *operands = re.split(r"[\s,]+", line)
    op, *suffixes = instruction.split(".")
    kinds = [each.replace("b", "u") for each in suffixes if re.fullmatch(r"[busf]\d+|pred", each)]
    if op in ("bra", "ret"):
        return f"goto {operands[0]};" if operands else "return;"
    if sum(each in _MODIFIERS for each in suffixes) + len(kinds) < len(suffixes):
        raise NotImplementedError(line)
    kind, (target, *sources) = kinds[0], operands
    if op in ("add", "sub", "mul") and kind[0] == "f" and "rn" not in suffixes:
        raise NotImplementedError(f"{line}: the assembler may fuse it, and round otherwise")
    if op == "st":
        return f"{_memory(target, kind)} = {_read(sources[0], kind)};"
    if op == "ld":
        return _write(
            target, kind, f"parameters[{sources[0][-2]}]" if "param" in suffixes else _memory(sources[0], kind)
        )
    values = [_read(each, kinds[-1]) for each in sources]
    if op == "setp":
        return _write(target, "pred", _COMPARISONS[suffixes[0]].format(*values))
    if op == "selp":
        return _write(target, kind, f"{_read(sources[2], 'pred')} ? {values[0]} : {values[1]}")
    if op == "cvt":
        value = (
            f"floor({values[0]})" if "rmi" in suffixes else f"trunc({values[0]})" if "rzi" in suffixes else values[0]
        )
        is_truncated = kind[0] == "s" and kinds[1][0] == "f"
        return _write(target, kind, f"whole({value}, INT{kind[1:]}_MAX)" if is_truncated else value)
    if "wide" in suffixes:
        kind = f"{kind[0]}{2 * int(kind[1:])}"
        values = [f"({kind}){value}" for value in values[:2]] + [_read(each, kind) for each in sources[2:]]
    if op not in (known := _OF_ANY | (_OF_FLOATS if kind[0] == "f" else _OF_INTEGERS)):
        raise NotImplementedError(line)
    value = known[op].format(*values, f="f" * (kind == "f32"))
    return _write(target, kind, f"({value}) & 1" if kind == "pred" else value)


def _read(operand, kind):
    kind = "u8" if kind == "pred" else kind
    if operand.startswith("%"):
        return re.sub(r"(\d+)$", r"[\1]", operand[1:].removesuffix(".x")) + f".{kind}"
    if operand[:2] in ("0d", "0f"):
        return f"(Register){{0x{operand[2:]}u}}.{kind}"
    return f"(({kind}){operand}{'u' * operand.isdigit()}{'ull' * operand.startswith('-')})"


def _write(register, kind, value):
    """An integer fills its register, which may be wider than it."""
    if kind[0] == "f":
        return f"{_read(register, kind)} = {value};"
    return f"{_read(register, 'u64')} = ({'u8' if kind == 'pred' else kind})({value});"


def _memory(operand, kind):
    register, _, offset = operand.strip("[]").partition("+")
    return f"*({kind} *)at({_read(register, 'u64')} + {offset or 0}, sizeof({kind}))"
