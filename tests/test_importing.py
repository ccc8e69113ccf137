"""linfrac is a good guest in the user's process, and its own imports run one way."""

import importlib.util
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

needs_jax = pytest.mark.skipif(not importlib.util.find_spec("jax"), reason="JAX is not installed")

START = """
import importlib.util, sys
finders = list(sys.meta_path)
def hooks():
    return sum("linfrac" in type(finder).__module__ for finder in sys.meta_path)
"""


def run(script):
    done = subprocess.run([sys.executable, "-c", START + script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_import_alone_changes_nothing_and_every_name_is_there():
    run("""
import linfrac
assert sys.meta_path == finders and "numpy" not in sys.modules
assert set(linfrac.__all__) <= set(dir(linfrac))
from linfrac import *
assert solve is linfrac.solver.solve and not hasattr(linfrac, "absent")
assert not {"jax", "torch", "cupy", "cvxpy", "matplotlib", "pandas", "llvmlite"} & set(sys.modules)
""")


def test_small_problems_do_not_wait_for_scipy():
    run("""
import linfrac
problem = linfrac.Problem([3, 1], [1, 1], beta=1, A_ub=[[1, 2]], b_ub=[4], sense="max")
assert linfrac.solve(problem).x.tolist() == [4, 0]
assert linfrac.solve(problem.replace(c=[[3, 1], [1, 3]])).x.tolist() == [[4, 0], [0, 2]]
assert linfrac.solve(problem.replace(c=[[3, 1], [1, 3]] * 20_000), compile=False).success.all()  # on threads
assert "scipy" not in sys.modules
""")


def test_a_small_table_is_scored_without_scipy_until_its_peers_are_read():
    run("""
import dataclasses, pickle
from linfrac import dea
result = dea.efficiency([2, 4, 5], [2, 2, 4])
assert result.peers_of(2) == {0: 2.0} and "efficient" in str(result)
assert "scipy" not in sys.modules
for copy in (pickle.loads(pickle.dumps(result)), dataclasses.replace(result), result):
    assert copy.peers.toarray().tolist() == [[1, 0, 0], [1, 0, 0], [2, 0, 0]]
""")


@pytest.mark.parametrize("hide", ["sys.modules['jax'] = None", "importlib.util.find_spec = lambda name: None"])
def test_there_is_no_hook_without_jax(hide):
    run(f"""
{hide}
import linfrac
assert linfrac.solve(linfrac.Problem([1], [1], beta=1)).success and not hooks()
""")


@needs_jax
@pytest.mark.parametrize("jax_first", [True, False])
def test_pytrees_and_reloading_whichever_is_imported_first(jax_first):
    run(f"""
{"import jax" * jax_first}
import linfrac
problem = linfrac.Problem([1], [1], beta=1)
result = importlib.reload(linfrac).solve(problem)
assert ("jax" in sys.modules, hooks()) == ({jax_first}, {not jax_first})
assert importlib.util.find_spec("jax")  # which is no import
import jax
assert isinstance(problem, importlib.reload(linfrac).Problem)
assert len(jax.tree.leaves(problem)) == 10 and len(jax.tree.leaves(result)) > 1
assert jax.tree.map(lambda array: array, result).success
assert not hooks() and "linfrac" not in type(jax.__loader__).__module__
""")


def test_no_modules_import_in_a_circle():
    """import-linter compares packages, and so misses a circle through an `__init__`."""
    graph = pytest.importorskip("grimp").build_graph("linfrac", "linfrac_backends", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 100  # raises CycleError
