"""The ready problems agree with the ladder's independent equations and reference values."""

import json
import pickle

import numpy as np
import pytest
from ladder import CASES_FILE
from numpy.testing import assert_allclose
from scipy.integrate import quad, solve_bvp

from tbvp import problems

LADDER = json.loads(CASES_FILE.read_text())
MATH = {name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "exp", "sqrt", "pi")}


def ready(name, eps):
    if name.startswith("cash"):
        return problems.cash_mazzia(int(name[4:]), eps)
    return {"troesch": problems.troesch, "gouy_chapman": problems.poisson_boltzmann}[name](eps)


each_entry = pytest.mark.parametrize(
    "entry",
    [e for e in LADDER if e["family"] == "cash" or e["name"] in ("troesch", "gouy_chapman")],
    ids=lambda entry: entry["name"],
)


def random_points(problem):
    rng = np.random.default_rng(0)
    return rng.uniform(problem.x[0], problem.x[-1], 7), rng.uniform(0.2, 0.9, (len(problem.y), 7))


def assert_jacobians_match_differences(problem):
    x, y = random_points(problem)
    jacobian, (dya, dyb) = problem.fun_jac(x, y), problem.bc_jac(y[:, 0], y[:, 1])
    for j, step in enumerate(1e-6 * np.eye(len(y))):
        change = problem.fun(x, y + step[:, None]) - problem.fun(x, y - step[:, None])
        assert_allclose(jacobian[:, j], change / 2e-6, rtol=1e-6, atol=1e-5)
        residual = problem.bc(y[:, 0], y[:, 1])
        assert_allclose(problem.bc(y[:, 0] + step, y[:, 1]) - residual, dya @ step, atol=1e-13)
        assert_allclose(problem.bc(y[:, 0], y[:, 1] + step) - residual, dyb @ step, atol=1e-13)


@each_entry
def test_equations_and_conditions(entry):
    for case in entry["cases"]:
        problem = ready(entry["name"], case["eps"])
        x, y = random_points(problem)
        scope = MATH | {"x": x, "eps": case["eps"]} | {f"y{k}": row for k, row in enumerate(y)}
        assert_allclose(problem.fun(x, y), [eval(text, scope) for text in entry["rhs"]], rtol=1e-11)
        assert problem.x[[0, -1]].tolist() == entry["interval"]
        expected = [
            end[int(key[1:])] - value
            for end, side in ((y[:, 0], "left"), (y[:, 1], "right"))
            for key, value in case[side].items()
        ]
        assert_allclose(problem.bc(y[:, 0], y[:, 1]), expected, rtol=1e-13)


@each_entry
def test_jacobians(entry):
    assert_jacobians_match_differences(ready(entry["name"], entry["cases"][0]["eps"]))


@each_entry
def test_exact_solutions(entry):
    for case in entry["cases"]:
        problem = ready(entry["name"], case["eps"])
        if entry["reference"] == "computed" and entry["name"] != "cash23":
            assert problem.exact is None
            continue
        reference = np.array(case["y"])
        floor = entry["floor"] * abs(reference).max(axis=1, keepdims=True)
        error = abs(problem.exact(case["x"]) - reference)
        # At the corner of problem 20, rounding 0.745 to a double already moves u' by 4e-12.
        assert (error <= 1e-9 * abs(reference) + 1e-8 * floor + 1e-300).all()


@each_entry
def test_single_points_and_pickling(entry):
    problem = ready(entry["name"], entry["cases"][0]["eps"])
    copy = pickle.loads(pickle.dumps(problem))
    x, y = random_points(problem)
    assert_allclose(copy.fun(x[0], list(y[:, 0])), problem.fun(x, y)[:, 0], rtol=1e-13)
    assert_allclose(copy.fun_jac(x[0], y[:, 0]), problem.fun_jac(x, y)[..., 0], rtol=1e-13)
    if problem.exact:
        assert_allclose(copy.exact(x[0]), problem.exact(x)[:, 0], rtol=1e-13)


def test_troesch_slopes_match_the_ladder():
    for case in next(entry for entry in LADDER if entry["name"] == "troesch")["cases"]:
        slopes = case["y"][1][0], case["y"][1][-1]
        assert_allclose(problems.troesch_slopes(case["eps"]), slopes, rtol=1e-12)


@pytest.mark.parametrize("lam", [1e-12, 1e-8, 1e-3, 0.5, 3, 11.5, 24.999, 25, 31.4, 700])
def test_troesch_slopes_make_the_interval_one_long(lam):
    first, last = problems.troesch_slopes(lam)

    def length_element(angle):
        return 1 / (lam * np.hypot(1, np.exp(angle + np.log(first / 4)) * -np.expm1(-2 * angle)))

    # The substitution is 2 sinh(lam u / 2) = u'(0) sinh(angle).
    wall = 2 * np.sinh(lam / 2)
    end = np.arcsinh(wall / first) if lam < 100 else np.log(2 * wall) - np.log(first)
    assert quad(length_element, 0, end, epsrel=1e-13, epsabs=0, limit=200)[0] == pytest.approx(
        1, rel=1e-13
    )
    assert_allclose(problems.troesch(lam).exact([0, 1]), [[0, 1], [first, last]], rtol=1e-12)


def test_troesch_slopes_leave_the_range_of_doubles_quietly():
    assert problems.troesch_slopes(2000) == (0, np.inf)


@pytest.mark.parametrize(
    "problem",
    [
        problems.bratu(1e-3),
        problems.bratu(3.5),
        problems.bratu(1, upper=True),
        problems.poisson_boltzmann(-3, kappa=2),
        problems.poisson_boltzmann(0),
        problems.troesch(0.7),
        *(problems.cash_mazzia(number, 0.7) for number in [*range(1, 19), 20, 21, 23]),
    ],
    ids=lambda problem: problem.name,
)
def test_scipy_finds_the_exact_solution_of_mild_problems(problem):
    assert_jacobians_match_differences(problem)
    result = solve_bvp(**problem.arguments(), tol=1e-7, max_nodes=10_000)
    assert_allclose(result.y, problem.exact(result.x), atol=1e-6)


def test_bratu_has_no_solution_beyond_its_fold():
    assert problems.bratu(3.513830719).exact is not None
    assert problems.bratu(3.513830720).exact is None


@pytest.mark.parametrize(
    ("build", "arguments", "error", "message"),
    [
        (problems.troesch, [0], ValueError, "`lam` must be positive"),
        (problems.troesch_slopes, [np.nan], ValueError, "`lam` must be finite"),
        (problems.bratu, ["1"], TypeError, "`coefficient` must be a real number"),
        (problems.cash_mazzia, [34, 0.1], ValueError, "from 1 to 33"),
        (problems.cash_mazzia, [0.1, 3], TypeError, "from 1 to 33"),
        (problems.poisson_boltzmann, [1, -1], ValueError, "`kappa` must be positive"),
    ],
)
def test_bad_parameters_are_named(build, arguments, error, message):
    with pytest.raises(error, match=message):
        build(*arguments)
