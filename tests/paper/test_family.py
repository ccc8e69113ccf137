import numpy as np
import pytest
from scipy.optimize import linprog

from linfrac import paper


def charnes_cooper(problem):
    B = np.block([[problem.A_eq, -problem.b_eq[:, None]], [problem.d, problem.beta]])
    return B, np.eye(len(B))[-1], np.append(problem.c, problem.alpha)


@pytest.mark.parametrize("m", [1, 5, 12])
def test_the_optimum_is_the_papers(m):
    B, right, C = charnes_cooper(paper.instance(m))
    found = linprog(C, A_eq=B, b_eq=right)
    assert found.fun == pytest.approx(4 * m**2 / (2 * m + 1))
    np.testing.assert_allclose(found.x[:-1] / found.x[-1], np.repeat([2, 0], m), atol=1e-9)


@pytest.mark.parametrize(("ipc", "first"), [(1, 1 / 11), (2, 2 / 33), (3, 1.8 / 11)])
def test_each_start_is_strictly_feasible(ipc, first):
    B, right, C = charnes_cooper(paper.instance(5))
    Y, z, s = paper.start(5, ipc)
    np.testing.assert_allclose(B @ Y, right, atol=1e-15)
    np.testing.assert_allclose(B.T @ z + s, C)
    assert min(Y.min(), s.min()) > 0
    assert Y[0] == pytest.approx(first)


@pytest.mark.parametrize(("m", "ipc", "named"), [(0, 1, "m"), (2.5, 1, "m"), (5, 4, "ipc"), (5, "1", "ipc")])
def test_bad_arguments_are_named(m, ipc, named):
    with pytest.raises(ValueError, match=f"^{named} must be"):
        paper.start(m, ipc)
