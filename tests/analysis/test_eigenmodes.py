"""Eigenvalues with no guess, against closed forms and published values."""

import pickle

import numpy as np
import pytest
from scipy import special

import tbvp

PI, INF = np.pi, np.inf
K = np.arange(1.0, 9)


def dirichlet(ya, yb, *_):
    return [ya[0], yb[0]]


def neumann(ya, yb, p):
    return [ya[1], yb[1]]


def periodic(ya, yb, p):
    return ya - yb


def clamped(ya, yb, p):
    return [ya[0], ya[1], yb[0], yb[1]]


def schroedinger(potential):
    return lambda x, y, p: [y[1], (potential(x) - p[0]) * y[0]]


def coffey_evans(beta):
    return schroedinger(lambda x: beta**2 * np.sin(2 * x) ** 2 - 2 * beta * np.cos(2 * x))


STRING = schroedinger(lambda x: 0)


def eigenvalues(modes):
    assert all(mode.success for mode in modes), [mode.message for mode in modes]
    return np.array([mode.p[0] for mode in modes])


def overlaps(modes, a, b):
    x, weights = special.roots_legendre(300)
    u = np.array([mode.sol(a + (b - a) * (x + 1) / 2)[0] for mode in modes])
    return (u.conj() * weights * (b - a) / 2) @ u.T


@tbvp.conditions
def zero_mean(u, p):
    return [u(0)[1], u.integral(lambda x, y: y[0])]


# fun, bc, x, n, the eigenvalues in the order of their distance, and options.
CASES = {
    "mathieu": (
        schroedinger(lambda x: 10 * np.cos(2 * x)),
        neumann,
        [0, PI],
        2,
        special.mathieu_a([1, 0, 2, 3, 4, 5], 5),
        {},
    ),
    "from_afar": (STRING, dirichlet, [0, PI], 2, [1, 4, 9], {"near": -1e5}),
    "from_within": (STRING, dirichlet, [0, PI], 2, [900, 841, 961], {"near": 900}),
    "free_beam": (
        lambda x, y, p: [*y[1:], p[0] * y[0]],
        lambda ya, yb, p: [*ya[2:], *yb[2:]],
        [0, 1],
        4,
        [0, 0, 4.730040744862704**4],
        {},
    ),
    "hydrogen": (
        schroedinger(lambda x: 2 / x**2 - 1 / x),
        dirichlet,
        [0, INF],
        2,
        -1 / (4 * (K[:4] + 1) ** 2),
        {"near": -1},
    ),
    "oscillator": (schroedinger(np.square), dirichlet, [-INF, INF], 2, [1, 3, 5, 7], {}),
    "bessel_with_S": (
        STRING,
        lambda ya, yb, p: [ya[1], yb[0]],
        [0, 1],
        2,
        special.jn_zeros(0, 3) ** 2,
        {"S": [[0, 0], [0, -1]]},
    ),
    "bessel_of_half_order": (
        lambda x, y, p: [y[1], (2.25 / x**2 - p[0]) * y[0] - y[1] / x],
        dirichlet,
        [0, 1],
        2,
        [4.493409457909064**2, 7.725251836937707**2],
        {},
    ),
    "prolate": (
        lambda x, y, p: [y[1] / (1 - x**2), (100 * x**2 - p[0]) * y[0]],
        neumann,
        [-1, 1],
        2,
        [9.2283042972, 28.1334637328, 45.8689526502],
        {},
    ),
    "two_narrow_wells": (
        lambda x, y, p: [
            y[1],
            (1e12 * np.minimum((x - 0.3137) ** 2, 4 * (x - 0.771) ** 2) - 1e6 * p[0]) * y[0],
        ],
        dirichlet,
        [0, 1],
        2,
        [1, 2, 3, 5, 6],
        {},
    ),
    "beam_under_tension": (
        lambda x, y, p: [*y[1:], 1e10 * (y[2] + p[0] * y[0])],
        clamped,
        [0, 1],
        4,
        (K[:3] * PI / (1 - 2e-5)) ** 2,
        {},
    ),
    "damped_string": (
        lambda x, y, p: [y[1], (p[0] ** 2 + p[0]) * y[0]],
        dirichlet,
        [0, PI],
        2,
        -0.5 + 1j * np.array([1, -1, 1, -1]) * np.sqrt([0.75, 0.75, 3.75, 3.75]),
        {},
    ),
    "double_root": (
        lambda x, y, p: [y[1], -(p[0] ** 2) * y[0]],
        neumann,
        [0, PI],
        2,
        [0, 0, 1, -1, 2],
        {},
    ),
    "integral": (STRING, zero_mean, [0, PI], 2, [1, 4, 9], {}),
    # The second layer has half the length and half the speed, and the same impedance.
    "two_layers": (
        [STRING, lambda x, y, p: [2 * y[1], -2 * p[0] * y[0]]],
        dirichlet,
        [0, 1.5],
        2,
        (K[:3] * PI / 2) ** 2,
        {"breaks": [1]},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_known_spectra(name):
    *problem, expected, options = CASES[name]
    modes = tbvp.eigenmodes(*problem, count=len(expected), **options)
    assert eigenvalues(modes) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-11])
def test_modes_are_normalised_and_meet_the_tolerance(tol):
    x = np.linspace(0, PI, 1001)
    for k, mode in enumerate(tbvp.eigenmodes(STRING, dirichlet, [0, PI], 2, count=8, tol=tol), 1):
        exact = np.sqrt(2 / PI) * np.array([np.sin(k * x), k * np.cos(k * x)])
        assert mode.success
        assert mode.error <= tol
        assert mode.rms_residuals.max() < 1e3 * tol
        assert mode.y.dtype == mode.p.dtype == float
        assert np.allclose(mode.sol(x), exact, rtol=tol, atol=tol)


CLUSTERS = {
    20: [0, 77.91619567714, 151.4627783465, 151.4632236577, 151.4636689884, 220.1542298353],
    30: [0, 117.94630766, 231.66492924, 231.66492931, 231.66492939, 340.88829981],
}


@pytest.mark.parametrize(("beta", "tol"), [(20, 1e-6), (30, 1e-6), (30, 1e-10)])
def test_coffey_evans_clusters(beta, tol):
    modes = tbvp.eigenmodes(coffey_evans(beta), dirichlet, [-PI / 2, PI / 2], 2, count=6, tol=tol)
    assert eigenvalues(modes) == pytest.approx(CLUSTERS[beta], rel=0, abs=1e-8)
    assert np.allclose(overlaps(modes, -PI / 2, PI / 2), np.eye(6), atol=1e-4)
    assert ["span" in mode.message for mode in modes[1:4]] == [False, beta == 30, beta == 30]


@pytest.mark.parametrize("count", [4, 5])
def test_double_eigenvalues_get_two_real_modes(count):
    modes = tbvp.eigenmodes(STRING, periodic, [0, 2 * PI], 2, count=count)
    assert eigenvalues(modes) == pytest.approx([0, 1, 1, 4, 4][:count], abs=1e-9)
    assert all(mode.y.dtype == float for mode in modes)
    assert np.allclose(overlaps(modes, 0, 2 * PI), np.eye(count), atol=1e-6)


def test_copies_of_one_string_give_a_multiple_eigenvalue():
    modes = tbvp.eigenmodes(
        lambda x, y, p: [*y[4:], *(-p[0] * y[:4])],
        lambda ya, yb, p: [*ya[:4], *yb[:4]],
        [0, PI],
        8,
        count=5,
    )
    assert eigenvalues(modes) == pytest.approx([1, 1, 1, 1, 4])
    assert np.linalg.matrix_rank([mode.sol(1.0) for mode in modes[:4]], tol=1e-3) == 4


@pytest.mark.parametrize(
    ("near", "expected"),
    [
        (0.24, [0.23752649 + 0.00373967j, 0.27720434 - 0.05089873j]),
        (0.96, [0.96463092 - 0.03516728j, 0.96464251 - 0.03518658j, 0.93631654 - 0.06320150j]),
    ],
)
def test_orr_sommerfeld(near, expected):
    def fun(x, y, p):
        return [*y[1:], 2 * y[2] - y[0] + 1e4j * ((1 - x**2 - p[0]) * (y[2] - y[0]) + 2 * y[0])]

    modes = tbvp.eigenmodes(fun, clamped, [-1, 1], 4, count=len(expected), near=near)
    assert eigenvalues(modes) == pytest.approx(expected, abs=2e-8)
    assert np.allclose(overlaps(modes, -1, 1).diagonal(), 1)


def test_any_units():
    def fun(x, y, p):
        return [y[1], -1.6e38 * p[0] * y[0]]

    found = eigenvalues(tbvp.eigenmodes(fun, neumann, [0, 1e-9], 2, count=3))
    assert found * 1.6e38 * (1e-9 / PI) ** 2 == pytest.approx([0, 1, 4], abs=1e-8)


def test_a_finite_spectrum_gives_a_shorter_list():
    def bc(ya, yb, p):
        return [ya[1] + p[0] * ya[0], yb[1] - p[0] * yb[0]]

    modes = tbvp.eigenmodes(lambda x, y, p: [y[1], 0], bc, [0, 1], 2, count=4)
    assert eigenvalues(modes) == pytest.approx([0, 2], abs=1e-9)


def test_the_continuum_is_not_passed_off_as_a_mode():
    (free,) = tbvp.eigenmodes(STRING, dirichlet, [0, INF], 2, count=1, near=0.01)
    assert not free.success
    assert "continuous spectrum" in free.message


def test_bound_states_succeed_when_more_are_asked_for_than_exist():
    fun = schroedinger(lambda x: -6 / np.cosh(x) ** 2)
    *bound, free = tbvp.eigenmodes(fun, dirichlet, [-INF, INF], 2, count=3, near=-5)
    assert eigenvalues(bound) == pytest.approx([-4, -1])
    assert not free.success


def test_options_and_ordinary_results():
    def fun(x, y, p, tension):
        return [y[1], -p[0] / tension * y[0]]

    (mode,) = tbvp.eigenmodes(fun, dirichlet, [0, PI], 2, count=1, near=11, args=(3,))
    mode = pickle.loads(pickle.dumps(mode))
    again = tbvp.solve_bvp(fun, lambda a, b, p, t: [a[0], a[1] - 1, b[0]], None, mode, args=(3,))
    assert [mode.p[0], again.p[0]] == pytest.approx([12, 12])
    x = np.linspace(0, PI, 11)
    (rough,) = tbvp.eigenmodes(STRING, dirichlet, x, 2, count=1, refine=False, order=2)
    assert np.array_equal(rough.x, x)
    assert rough.p[0] == pytest.approx((20 / PI * np.tan(PI / 20)) ** 2)
    (cramped,) = tbvp.eigenmodes(STRING, dirichlet, [0, PI], 2, count=1, near=2500, max_nodes=20)
    assert cramped.status == 1


def test_sensitivities_of_modes():
    def fun(x, y, p, omega):
        return [y[1], (omega**2 * x**2 - p[0]) * y[0]]

    ground, first = tbvp.eigenmodes(
        fun, dirichlet, [-INF, INF], 2, count=2, args=(2,), sensitivities=True
    )
    (found,), x = ground.sensitivities, np.linspace(-3, 3, 13)
    assert found.success
    assert [found.p[0], first.sensitivities[0].p[0]] == pytest.approx([1, 3], rel=1e-5)
    assert np.allclose(found.sol(x)[0], (1 / 8 - x**2 / 2) * ground.sol(x)[0], atol=1e-5)
