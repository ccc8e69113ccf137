"""Tensors: the answers, and the gradient of `fun` against closed forms and differences of the oracle's optimum."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import linfrac
import oracle
from linfrac import Problem, Status
from linfrac.problem import CORE_AXES

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("error")

PLAN = Problem([-2, 1], [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])
PLAN_SLOPE = [7 / 11, 0]  # of the optimum, -12/11 at (7, 0), with respect to c


def tensor(values, dtype=torch.float64):
    return torch.tensor(values, dtype=dtype, requires_grad=True)


def as_tensors(problem, dtype=torch.float64):
    return problem.replace(**{key: tensor(getattr(problem, key), dtype) for key in CORE_AXES})


@cache
def every_block(sense):
    """A problem in which each array matters, and the slopes of its optimum along a direction in each."""
    rng, sign = np.random.default_rng(1), 1 if sense == "min" else -1
    rows = {"A_ub": [[0.5, 0.25, 1, 0.5], [1, 1, 1, 1]], "b_ub": [2, 50], "A_eq": [[0.25, 0.5, 1, -1]], "b_eq": [0.5]}
    c, bounds = sign * np.array([-9.0, 9, -2, -1]), {"lb": [0, 0.25, 0, 0], "ub": [1, 3, np.inf, np.inf]}
    problem = Problem(c, [0.5, 0.25, 0.125, 0.125], 0.5, 4.0, **rows, **bounds, sense=sense)
    slopes = {}
    for key, array in problem._arrays().items():
        step = rng.uniform(0.5, 1, array.shape)
        above, below = (oracle.answer(problem.replace(**{key: array + h * step}))[1] for h in (1e-5, -1e-5))
        slopes[key] = step, (above - below) / 2e-5
    return problem, slopes


def test_tensors_choose_it_and_get_every_status():
    batch = oracle.degenerate_batch(3, 80, 3, 2, 1)
    status, fun = oracle.answers(batch)
    result = linfrac.solve(batch.replace(c=torch.tensor(batch.c)), compile=False)
    assert (result.backend, type(result.x), set(status)) == ("torch", torch.Tensor, set(range(Status.INACCURATE)))
    np.testing.assert_array_equal(result.status, status)
    np.testing.assert_allclose(result.fun, fun, atol=1e-9)


def test_compiled_code_serves_tensors_on_the_cpu():
    c = tensor([[-2, 1], [-4, 1], [-2, 1]])
    result = linfrac.solve(PLAN.replace(c=c, b_ub=[[4, 14], [4, 14], [4, -1]]), compile=True)
    assert (result.backend, result.compiled, result.status.tolist()) == ("torch", True, [0, 0, Status.INFEASIBLE])
    result.fun[:2].sum().backward()
    np.testing.assert_allclose(c.grad, [PLAN_SLOPE, PLAN_SLOPE, [0, 0]], atol=1e-12)


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float64, 1e-6), (torch.float32, 1e-3)])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_gradient_of_every_array(sense, dtype, tolerance):
    problem, slopes = every_block(sense)
    problem = as_tensors(problem, dtype)
    fun = linfrac.solve(problem).fun
    fun.backward()
    assert fun.dtype == dtype
    for key, (step, slope) in slopes.items():
        assert abs(slope) > 0.01
        assert (getattr(problem, key).grad.numpy() * step).sum() == pytest.approx(slope, rel=tolerance), key


def test_autograd_keeps_as_much_after_one_step_as_after_all():
    def kept(**options):
        sizes = []
        with torch.autograd.graph.saved_tensors_hooks(lambda each: sizes.append(each.numel()), lambda _: None):
            steps = linfrac.solve(as_tensors(PLAN), **options).nit
        return steps, sizes

    (few, early), (many, late) = kept(max_iter=1), kept()
    assert few < many
    assert early == late != []


def test_a_member_with_no_optimum_has_nan_unless_it_is_masked():
    c, b = tensor([-2, 1]), tensor([[4, 14], [4, -1]])
    result = linfrac.solve(PLAN.replace(c=c, b_ub=b))
    of_c, of_b = torch.autograd.grad(result.fun.sum(), (c, b), retain_graph=True)
    assert of_c.isnan().all()
    np.testing.assert_allclose(of_b, [[0, -5 / 121], [np.nan, np.nan]], atol=1e-12)
    of_c, of_b = torch.autograd.grad(torch.where(result.success, result.fun, 0).sum(), (c, b))
    np.testing.assert_allclose(of_c, PLAN_SLOPE, atol=1e-12)
    assert of_b[1].tolist() == [0, 0]


def test_other_derivatives_are_refused():
    d = tensor([1, 3])
    result = linfrac.solve(PLAN.replace(d=d))
    with pytest.raises(NotImplementedError, match=r"result\.x.*detach"):
        (result.fun + result.x.sum()).backward(retain_graph=True)
    (slope,) = torch.autograd.grad(result.fun, d, create_graph=True)
    with pytest.raises(NotImplementedError, match=r"gradient of result\.fun"):
        slope.sum().backward()
    assert (result.x.tolist(), type(result.gap), result.status) == ([7, 0], float, Status.OPTIMAL)
    assert "fun=-1.09" in repr(result)


def test_forward_mode_and_torch_func_are_refused():
    def best(c):
        return linfrac.solve(PLAN.replace(c=c)).fun

    c, forward = torch.tensor([-2.0, 1]), torch.autograd.forward_ad
    with pytest.raises(NotImplementedError, match=r"^c is under torch\.func.*backward"):
        torch.func.grad(best)(c)
    with forward.dual_level(), warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # PyTorch's own
        dual = forward.make_dual(c, c)
        with pytest.raises(NotImplementedError, match="forward-mode"):
            best(dual)


def test_with_no_gradient_one_problem_gives_a_number():
    with torch.no_grad():
        result = linfrac.solve(as_tensors(PLAN))
    assert (type(result.fun), result.x.requires_grad) == (float, False)
    assert type(linfrac.solve(PLAN, "torch").x) is torch.Tensor


def test_gradients_pass_through_lists_members_and_executors():
    c = tensor([-2, 1])
    one, two = PLAN.replace(c=c), PLAN.replace(c=c, alpha=[2, 2])
    with ThreadPoolExecutor(2) as pool:
        results = [*linfrac.solve([one, one]), linfrac.solve(two)[1], *linfrac.solve(two, executor=pool)]
    for result in results:
        np.testing.assert_allclose(torch.autograd.grad(result.fun, c, retain_graph=True)[0], PLAN_SLOPE, atol=1e-12)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_half_precision_is_solved_in_float32(dtype):
    problem = as_tensors(PLAN, dtype)
    result = linfrac.solve(problem)
    result.fun.backward()
    assert (result.x.dtype, result.fun.item()) == (torch.float32, pytest.approx(-12 / 11, abs=1e-6))
    assert problem.c.grad.tolist() == pytest.approx(PLAN_SLOPE, abs=4e-3)
    with ThreadPoolExecutor(1) as pool:
        for other in (linfrac.solve(problem, "numpy"), linfrac.solve(problem, executor=pool)):
            assert other.x.tolist() == pytest.approx([7, 0], abs=1e-5)


def test_autocast_costs_no_digits():
    problem = as_tensors(every_block("min")[0], torch.float32)
    plain = torch.autograd.grad(linfrac.solve(problem).fun, problem.A_ub)[0]
    with torch.autocast("cpu"):
        fun = linfrac.solve(problem).fun
    np.testing.assert_allclose(torch.autograd.grad(fun, problem.A_ub)[0], plain, rtol=1e-6)


def test_the_backend_can_be_sent_to_a_worker():
    backend = linfrac.backend.load("torch")
    assert pickle.loads(pickle.dumps(backend)) == backend
