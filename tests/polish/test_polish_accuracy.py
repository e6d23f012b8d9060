"""`polish` gives the digits that it reports, or says why it cannot."""

import pickle

import mpmath
import numpy as np
import polish as cases
import pytest

import tbvp

X = np.linspace(0, 1, 11)
ZEROS = np.zeros((2, 11))


def ends(left, right):
    return lambda ya, yb: [ya[0] - left, yb[0] - right]


def polished(fun, bc, digits, x=X, y=ZEROS, **options):
    return tbvp.polish(tbvp.solve_bvp(fun, bc, x, y, **options), fun, bc, digits=digits)


@pytest.fixture(autouse=True)
def _precise_references():
    with mpmath.workdps(80):
        yield


@pytest.mark.parametrize(
    "case",
    [
        cases.bratu(1),
        cases.bratu(60),
        cases.mathieu(60),
        cases.blasius(25),
        cases.ill_conditioned(200, 20),
        # The default atol leaves no digit of u'(0) right, and the layer is thinner than an ulp.
        cases.troesch(80, 18),
    ],
    ids=lambda case: f"{case.name.split()[0]}-{case.digits}",
)
def test_known_answers(case):
    result = case.polish(case.solve())
    assert result.success, result.message
    assert result.error <= mpmath.mpf(10) ** -case.digits
    assert case.true_error(result) <= mpmath.mpf(10) ** -case.digits


def test_a_result_that_lacks_one_of_two_layers():
    # Without the layer at 1 the discrete problem is well conditioned, and wrong at every degree.
    case, x = cases.ill_conditioned(120, 8), np.linspace(-1, 0.5, 11)
    one_sided = tbvp.solve_bvp(lambda x, y: case.fun(np, x, y), ends(1, 1), x, ZEROS)
    mesh = np.append(one_sided.curve.x[one_sided.curve.x < -0.6], 1)
    guess = one_sided.sol(np.minimum(mesh, 0.5))
    result = case._replace(start={"x": mesh, "y": guess, "refine": False}).solve()
    assert abs(result.sol(0.5)[0] - 0.25) > 0.1
    result.update(status=5, error=np.nan)
    assert case.true_error(case.polish(result)) < 1e-8


def test_a_stiff_layer():
    rate = 10**8
    result = polished(lambda x, y: [y[1], rate**2 * y[0]], ends(1, 0), 20)
    assert result.success
    for x in (1e-8, 2e-7, 0.5):
        assert abs(result.sol(x)[0] - mpmath.exp(-rate * mpmath.mpf(x))) < 1e-20


def test_a_stiff_interior_layer():
    result = polished(lambda x, y: [y[1], -(10**6) * x * y[1]], ends(-1, 1), 16, x=2 * X - 1)
    assert result.success
    assert abs(result.sol(0.001)[0] - mpmath.erf(0.001 * mpmath.sqrt(500_000))) < 1e-16


def test_conditions_that_join_the_ends():
    result = polished(lambda x, y: [y[1], 400 * y[0] - x], lambda ya, yb: ya - yb, 30)
    x = mpmath.mpf(0.3)
    exact = x / 400 - mpmath.sinh(20 * (x - 0.5)) / (800 * mpmath.sinh(10))
    assert abs(result.sol(x)[0] / exact - 1) < 1e-30


def test_a_complex_problem_with_a_parameter():
    result = polished(
        lambda x, y, p: [p[0] * y[0]],
        lambda ya, yb, p: [ya[0] - 1, yb[0] - 2j],
        30,
        y=[1 + X * (2j - 1)],
        p=[1 + 1j],
    )
    with mpmath.workdps(3):
        result = pickle.loads(pickle.dumps(result))
    assert abs(result.p[0] - mpmath.log(2j)) < 1e-30
    assert abs(result.sol(0.5)[0] - (1 + 1j)) < 1e-30


def test_zeros_need_no_relative_accuracy():
    result = polished(
        lambda x, y, p: [y[1], y[0] ** 3 - 1 + p[0]],
        lambda ya, yb, p: [ya[0] - 1, yb[0] - 1, ya[1]],
        30,
        y=ZEROS + 0.9,
        p=[0.1],
    )
    assert result.success
    assert max(map(abs, [*(result.sol(0.3) - [1, 0]), *result.p])) < 1e-30


def test_a_singular_term_goes_into_fun():
    def bc(ya, yb):
        return [ya[1], yb[0] ** 2 - 0.75]

    def regular(x, y):
        return [y[1], -(y[0] ** 5)]

    result = tbvp.solve_bvp(regular, bc, X, [1 + 0 * X, 0 * X], S=[[0, 0], [0, -2]])
    with pytest.raises(ValueError, match=r"does not solve this `fun`.*`S`"):
        tbvp.polish(result, regular, bc, digits=30)
    whole = tbvp.polish(result, lambda x, y: [y[1], -(y[0] ** 5) - 2 * y[1] / x], bc, digits=30)
    assert abs(whole.sol(0.5)[0] - mpmath.sqrt(12) / mpmath.sqrt(13)) < 1e-30


def test_a_dense_mesh_is_thinned():
    calls = []

    def fun(x, y):
        calls.append(x)
        return [y[1], -y[0]]

    x = np.linspace(0, 1, 5000)
    result = polished(fun, ends(0, 1), 20, x=x, y=[x, x], refine=False)
    assert abs(result.sol(0)[1] * mpmath.sin(1) - 1) < 1e-20
    assert len(calls) < x.size


@pytest.mark.parametrize(
    ("curvature", "left", "place"),
    [
        (lambda x, u: 1 * (x > 0.3), 0, "0.3"),
        (lambda x, u: -abs(u), -1, "0.3122"),
        # Closer to the end than any Gauss point, so that all degrees would agree.
        (lambda x, u: -abs(u), -1e-6, ""),
        (lambda x, u: x**0.5, 0, "0"),
    ],
    ids=["jump", "kink", "kink by the end", "root"],
)
def test_what_is_not_smooth_fails(curvature, left, place):
    result = polished(lambda x, y: [y[1], curvature(x, y[0])], ends(left, 2), 40)
    assert not result.success
    assert f"not resolved near x = {place}" in result.message
    assert mpmath.isnan(result.error)
    assert abs(result.sol(1)[0] - 2) < 1e-6


def test_a_solution_that_is_not_isolated_fails():
    result = tbvp.solve_bvp(lambda x, y: [0 * x], lambda ya, yb: [ya[0] - 1], X, [X])
    failed = tbvp.polish(result, lambda x, y: [0], lambda ya, yb: [0], digits=20)
    assert not failed.success
    assert "isolated" in failed.message


def test_noise_fails_before_the_mesh_is_large():
    calls = []

    def fun(x, y):
        calls.append(x)
        return [y[0] + mpmath.sin(10**8 * x) / 10**10]

    def bc(ya, yb):
        return [ya[0] - 1]

    result = tbvp.polish(tbvp.solve_bvp(lambda x, y: y, bc, X, [X]), fun, bc, digits=30)
    assert not result.success
    assert len(calls) < 100_000
