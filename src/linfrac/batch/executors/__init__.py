"""Solve on someone else's workers: cut the problems into tasks, send them out, and join what comes back."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from linfrac.arrays import is_traced
from linfrac.batch.blas import one_blas_thread
from linfrac.batch.call import Call
from linfrac.batch.executors.dispatch import Pool
from linfrac.batch.executors.partition import Partition
from linfrac.batch.executors.results import joined, out_of_time
from linfrac.problem import Problem
from linfrac.protocols import Backend
from linfrac.result import Result


def solve_on(executor: Any, problems: Sequence[Problem], backends: Sequence[Backend], call: Call) -> list[Result]:
    """One result for each problem or batch, in order."""
    pool = Pool(executor)
    if any(is_traced(array) for problem in problems for array in problem._arrays().values()):
        raise ValueError("executor cannot be used inside jax.jit, vmap or grad, where arrays have no values to send")
    pool.check_start_method(backends)
    partition = Partition(problems, backends, call.method, pool.workers)
    quiet = replace(call, verbose=False, advance=_ignore, method=None, threaded=False)  # there is a worker a core
    parts: list[dict[int, Result]] = [{} for _ in problems]
    solved = 0
    with one_blas_thread() if isinstance(executor, ThreadPoolExecutor) else nullcontext():
        for spans, results in pool.run(partition, quiet):
            for span, result in zip(spans, results, strict=True):
                parts[span.problem][span.start] = result
            members = sum(span.stop - span.start for span in spans)
            solved += members
            call.advance(members)
            if call.verbose:
                print(f"{solved:,} of {partition.members:,} problems are back from the executor", flush=True)
    for span in (span for spans in partition.spans for span in spans if span.start not in parts[span.problem]):
        piece = partition.pieces([span])[0]
        parts[span.problem][span.start] = out_of_time(
            piece.problem(partition.shared), piece.backend.name, record=call.record
        )
    return [
        joined([part[start] for start in sorted(part)], problem, backend) if part else call.solve(problem, backend)
        for part, problem, backend in zip(parts, problems, backends, strict=True)  # an empty batch has no part
    ]


def _ignore(count: int) -> None:
    """A worker has no progress bar."""
