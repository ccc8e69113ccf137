"""Judge the solver's claims on small made-up problems by exact arithmetic.

    python bench/claims.py --count 20000 --form batch --dump false.jsonl

The exit code is 1 if any claim is false. "Borderline" claims are right only for numbers within 1e-9 of those given.
"""

import argparse
import hashlib
import json
import sqlite3
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import sparse

import linfrac
from linfrac_backends.host import NumpyBackend

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from exact import embedding, generators, oracle, polyhedron
from exact.judge import judge
from exact.restatements import RESTATEMENTS, restated

#: For each form, whether problems of one shape share a call, and the options of `solve`.
FORMS = {
    "dense": (False, {}),
    "sparse": (False, {}),  # kept so, as a large matrix is
    "sweep": (False, {"vertex": True}),  # sparse, and the last of a batch, which goes on from its neighbours' bases
    "embedded": (False, {"compile": False}),  # in a larger problem, which is dense
    "embedded-sparse": (False, {}),
    "batch": (True, {"compile": False}),
    "compiled": (True, {"compile": True}),
    "jax": (True, {"backend": "jax", "fallback": False}),
    "xla": (True, {"backend": "jax", "fallback": False, "compile": False}),  # JAX's own operations, as on a GPU
    "jit": (True, {}),  # with no exact arithmetic to fall back on
    "float32": (True, {}),
}
ADDED = {"embedded": 16, "embedded-sparse": 50}  # accounts, and as many other rows
COLUMNS = ("right", "borderline", "undecided", "false")


def results(problems, form="dense", **options):
    """The solver's result for each dict of keywords, in order."""
    together, settings = FORMS[form]
    groups, found = defaultdict(list), {}
    for index, keywords in enumerate(problems):
        data = embedding.embedded(keywords, ADDED[form]) if form in ADDED else oracle.arrays(keywords)
        kind = keywords.get("sense", "min"), keywords.get("denominator_sign", "auto")
        groups[*kind, (data["A_ub"].shape, data["A_eq"].shape) if together else index].append((index, data))
    for (sense, sign, _), members in groups.items():
        indices, data = zip(*members, strict=True)
        dtype = np.float32 if form == "float32" else np.float64
        arrays = {key: np.array([each[key] for each in data], dtype) for key in data[0]} if together else data[0]
        solve = solve_under_jit if form == "jit" else linfrac.solve
        if form in ("sparse", "sweep", "embedded-sparse"):
            solve = partial(solve_as_sparse, after_neighbours=form == "sweep")
        result = solve(
            linfrac.Problem(**arrays, sense=sense), denominator_sign=sign, progress=False, **settings | options
        )
        found.update(zip(indices, result._mapped(np.asarray) if together else [result], strict=True))
    return [embedding.inner(found[i], each) if form in ADDED else found[i] for i, each in enumerate(problems)]


def solve_under_jit(problem, **options):
    import jax

    with jax.enable_x64(True):
        return jax.jit(partial(linfrac.solve, **options))(problem)


def solve_as_sparse(problem, *, after_neighbours, **options):
    p = problem.replace(A_ub=sparse.csr_array(problem.A_ub), A_eq=sparse.csr_array(problem.A_eq))
    if after_neighbours:
        p = p.replace(c=[p.c[::-1], -p.c, p.c, p.c[::-1], p.c])
        p = p.replace(b_ub=np.outer([1, 1, -1, 1, 1], p.b_ub)) if np.isfinite(p.b_ub).all() and p.alpha > 0 else p
    with mock.patch.object(NumpyBackend, "can", replace(NumpyBackend.can, sparse_above=-1)):
        result = linfrac.solve(p, **options)
    return result[-1] if after_neighbours else result


def answers(problems):
    """The oracle's answers, kept between runs for as long as its code is the same."""
    version = hashlib.sha256(b"".join(Path(module.__file__).read_bytes() for module in (oracle, polyhedron)))
    path = Path(tempfile.gettempdir()) / f"linfrac-claims-{version.hexdigest()[:12]}.sqlite"
    keys = [hashlib.sha256(json.dumps(keywords).encode()).digest() for keywords in problems]
    with closing(sqlite3.connect(path, timeout=60)) as cache:
        cache.execute("CREATE TABLE IF NOT EXISTS answers (key BLOB PRIMARY KEY, answer TEXT)")
        kept = [cache.execute("SELECT answer FROM answers WHERE key = ?", [key]).fetchone() for key in keys]
        found = [_decoded(row[0]) if row else oracle.solve(each) for row, each in zip(kept, problems, strict=True)]
        new = [(key, _encoded(answer)) for key, row, answer in zip(keys, kept, found, strict=True) if not row]
        with cache:
            cache.executemany("INSERT OR IGNORE INTO answers VALUES (?, ?)", new)
    return found


def _encoded(answer):
    return json.dumps(answer, default=lambda fraction: {"ratio": fraction.as_integer_ratio()})


def _decoded(text):
    return oracle.Answer(*json.loads(text, object_hook=lambda d: Fraction(*d["ratio"]) if "ratio" in d else d))


def print_table(counts, errors):
    print(f"{'trait':38}{''.join(f'{column:>11}' for column in COLUMNS)}{'worst error':>13}  faults")
    for trait, count in counts.items():
        faults = ", ".join(f"{key} {number}" for key, number in count.most_common() if key not in COLUMNS)
        print(f"{trait:38}{''.join(f'{count[column]:11}' for column in COLUMNS)}{errors[trait]:13.0e}  {faults}")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=2000, help="how many problems, over all the traits")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trait", action="append", choices=generators.TRAITS, metavar="TRAIT", help="may be repeated")
    parser.add_argument("--form", choices=FORMS, default="dense")
    parser.add_argument("--restate", action="append", default=[], choices=RESTATEMENTS, help="may be repeated")
    parser.add_argument("--vertex", action="store_true", help="solve with vertex=True")
    parser.add_argument("--dump", type=Path, help="write the false and undecided problems here, as JSON lines")
    args = parser.parse_args(arguments)

    drawn, single = generators.problems(args.count, args.seed, args.trait), args.form == "float32"
    cases = [(trait, seed, restated(each, *args.restate) if args.restate else each) for trait, seed, each in drawn]
    problems = [oracle.in_float32(keywords) if single else keywords for _, _, keywords in cases]
    truths, start = answers(problems), time.process_time()
    solved = results(problems, args.form, **({"vertex": True} if args.vertex else {}))
    seconds = time.process_time() - start

    counts, errors, failures = {trait: Counter() for trait, _, _ in cases} | {"all": Counter()}, defaultdict(float), []
    for (trait, seed, keywords), truth, result in zip(cases, truths, solved, strict=True):
        verdict, reason, borderline, error = judge(keywords, result, float32=single, answer=truth)
        for row in (trait, "all"):
            counts[row].update(["borderline" if borderline else verdict, *reason.split()[:1]])
            errors[row] = max(errors[row], error)
        if verdict != "right":
            facts = {"trait": trait, "seed": seed, "verdict": verdict, "reason": reason, "truth": repr(truth)}
            failures.append(json.dumps(facts | {"problem": keywords}) + "\n")
    print_table(counts, errors)
    print(f"{len(cases)} problems, {args.form}: {seconds:.1f} s of processor time in the solver")
    if args.dump:
        args.dump.write_text("".join(failures))
    return int(counts["all"]["false"] > 0)


if __name__ == "__main__":
    sys.exit(main())
