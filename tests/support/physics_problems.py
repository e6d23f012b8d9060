"""Stiff problems from physics. No reference comes from tbvp."""

from functools import cache

import numpy as np
from known import Known, ends, second_order
from scipy import constants, special
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

THERMAL_VOLTAGE = constants.k * 298.15 / constants.e
WATER = 78.5 * constants.epsilon_0


def integrate(fun, span, start, **options):
    options = {"rtol": 1e-13, "atol": 1e-15, "dense_output": True} | options
    return solve_ivp(fun, span, start, method="DOP853", **options)


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-300, rtol=1e-15)


def sech(x):
    return 2 * np.exp(-abs(x)) / (1 + np.exp(-2 * abs(x)))


def double_layer(charge, molarity=0.1, debye_lengths=60):
    """Gouy and Chapman's potential (V) beside a wall of given charge (C/m^2), with x in metres."""
    density = 2e3 * molarity * constants.N_A * constants.e
    kappa = np.sqrt(density / (WATER * THERMAL_VOLTAGE))
    strength = abs(charge) / (2 * WATER * kappa * THERMAL_VOLTAGE)

    def exact(x):
        half = np.sign(charge) / np.sinh(np.minimum(kappa * x, 700) + np.arcsinh(1 / strength))
        return [2 * THERMAL_VOLTAGE * np.arcsinh(half), -2 * kappa * THERMAL_VOLTAGE * half]

    return Known(
        lambda x, y: np.array([y[1], density / WATER * np.sinh(y[0] / THERMAL_VOLTAGE)]),
        ends(-charge / WATER, 0, component=1),
        (0, debye_lengths / kappa),
        lambda x: [0, 0],
        exact,
        scale=(THERMAL_VOLTAGE, kappa * THERMAL_VOLTAGE),
    )


def overflowing_source(activation):
    """An exponential source that holds u near -sin(pi x), and overflows on the straight line."""
    return second_order(
        lambda x, u, v: (
            np.expm1(activation * (u + np.sin(np.pi * x))) + np.pi**2 * np.sin(np.pi * x)
        ),
        lambda x: [-np.sin(np.pi * x), -np.pi * np.cos(np.pi * x)],
    )


def reacting_body(rate, log_centre, dimension):
    """Diffusion against a reaction of speed c rate(c), from the guess that nothing reacts.

    One outward integration of log(c), until c = 1, gives the Thiele modulus for this centre.
    """

    def outwards(r, z):
        growth = rate(np.exp(min(z[0], 0.1))) - z[1] ** 2
        return [z[1], growth - (dimension - 1) * z[1] / r if r else growth / dimension]

    def surface(r, z):
        return z[0]

    surface.terminal = True
    shot = integrate(outwards, (0, 1e4), [log_centre, 0], events=surface)
    thiele = shot.t[-1]

    def exact(x):
        log, slope = shot.sol(thiele * x)
        return [np.exp(log), thiele * slope * np.exp(log)]

    return Known(
        lambda x, y: np.array([y[1], thiele**2 * y[0] * rate(y[0])]),
        lambda ya, yb: np.array([ya[1], yb[0] - 1]),
        (0, 1),
        lambda x: [1, 0],
        exact,
        {"S": np.diag([0.0, 1 - dimension])} if dimension > 1 else {},
    )


@cache
def pellet(log_centre, dimension=3, gamma=20, beta=0.6):
    """Weisz and Hicks's catalyst pellet, which the reaction heats."""
    return reacting_body(
        lambda c: np.exp(gamma * beta * (1 - c) / (1 + beta * (1 - c))), log_centre, dimension
    )


def enzyme_pellet(saturation):
    """Michaelis-Menten kinetics, whose pole lies just below c = 0, with a starved centre."""
    return reacting_body(lambda c: 1 / (c + saturation), -8 / np.sqrt(saturation), 3)


def absorbing_cylinder(thiele):
    """u'' + u' / x = thiele^2 u, which has a singular term at one end and a layer at the other."""

    def exact(x):
        decay = np.exp(thiele * (x - 1)) / special.i0e(thiele)
        return [special.i0e(thiele * x) * decay, thiele * special.i1e(thiele * x) * decay]

    return Known(
        lambda x, y: np.array([y[1], thiele**2 * y[0]]),
        lambda ya, yb: np.array([ya[1], yb[0] - 1]),
        (0, 1),
        lambda x: [0, 0],
        exact,
        {"S": np.diag([0.0, -1.0])},
    )


def charged_pore(gap):
    """u'' + u' / x = exp(u), whose solution would blow up `gap` / 2 beyond the wall."""

    def exact(x):
        room = (1 - x) * (1 + x) + gap
        return [np.log(8 * (1 + gap) / room**2), 4 * x / room]

    return Known(
        lambda x, y: np.array([y[1], np.exp(y[0])]),
        lambda ya, yb: np.array([ya[1], yb[0] - exact(1)[0]]),
        (0, 1),
        lambda x: [0, 0],
        exact,
        {"S": np.diag([0.0, -1.0])},
    )


def stagnation_front(width, centre=0.3137):
    """Two streams meet at `centre`, and diffusion smooths the step between them."""

    def exact(x):
        z = (x - centre) / width
        return [special.erf(z), 2 / np.sqrt(np.pi) / width * np.exp(-(z**2))]

    return second_order(lambda x, u, v: -2 * (x - centre) * v / width**2, exact)


def steep_arctangent(width, centre=0.3137):
    """A nonlinear equation with a nearly vertical step, whose flanks decay only algebraically."""
    return second_order(
        lambda x, u, v: -2 * (x - centre) * v**2 / width,
        lambda x: [np.arctan((x - centre) / width), width / (width**2 + (x - centre) ** 2)],
        guess=lambda x: [3 * x - 1.5, 3],
    )


@cache
def falkner_skan(beta, length=12, shear=(0.05, 2.0)):
    """The wedge flow whose wall shear lies in the given bracket, by shooting."""
    edge = 12

    def fun(x, y):
        return np.array([y[1], y[2], -y[0] * y[2] - beta * (1 - y[1] ** 2)])

    def astray(x, y):
        return abs(y[1] - 0.25) - 1.25

    astray.terminal = True

    def shoot(wall):
        return integrate(fun, (0, edge), [0, 0, wall], events=astray)

    shot = shoot(root(lambda wall: shoot(wall).y[1, -1] - 1, *shear))

    def exact(x):
        y = shot.sol(np.minimum(x, edge))
        return [y[0] + np.maximum(x - edge, 0), y[1], y[2]]

    return Known(
        fun,
        lambda ya, yb: np.array([ya[0], ya[1], yb[1] - 1]),
        (0, length),
        lambda x: [0, 0, 0],
        exact,
    )


def clipped_regulator(cost):
    """Minimise the integral of x^2 + cost u^2 with x' = u and |u| <= 1: state and costate."""
    lag = np.sqrt(cost)
    release = root(lambda t: (1 - t) * np.tanh((2 - t) / lag) - lag, 0, 1)

    def exact(t):
        held, free = np.minimum(t, release), np.maximum(t, release)
        decay = (1 - release) * np.exp((release - free) / lag)
        decay /= 1 + np.exp(2 * (release - 2) / lag)
        echo = np.exp(2 * (free - 2) / lag)
        return [
            decay * (1 + echo) + release - held,
            lag * decay * (1 - echo) + (release - held) * (1 - (release + held) / 2),
        ]

    return Known(
        lambda t, y: np.array([np.clip(-y[1] / cost, -1, 1), -y[0]]),
        lambda ya, yb: np.array([ya[0] - 1, yb[1]]),
        (0, 2),
        lambda t: [0, 0],
        exact,
    )


def nearly_bang_bang(switch):
    """Move a mass with least effort and |force| <= 1, so far that it reverses within 2 `switch`."""
    distance = 1 / 4 - switch**2 / 3

    def exact(t):
        s = abs(t - 0.5)
        ramp, full = np.minimum(s, switch), np.maximum(s - switch, 0)
        top = (1 - switch) / 2
        way = top * s - ramp**3 / (6 * switch) - switch * full / 2 - full**2 / 2
        speed = top - ramp**2 / (2 * switch) - full
        return [distance / 2 + np.sign(t - 0.5) * way, speed, (0.5 - t) / switch, -1 / switch]

    return Known(
        lambda t, y: np.array([y[1], np.clip(y[2], -1, 1), y[3], 0 * t]),
        lambda ya, yb: np.array([ya[0], ya[1], yb[0] - distance, yb[1]]),
        (0, 1),
        lambda t: [0, 0, 0, 0],
        exact,
    )


def composite_wall(contrast, joint=0.3137):
    """Temperature and flux in a heated wall whose conductivity jumps from 1 to `contrast`."""

    def rise(x, flux):
        near, far = np.minimum(x, joint), np.maximum(x, joint)
        return near * (flux - near / 2) + (far - joint) * (flux - (far + joint) / 2) / contrast

    flux = root(lambda flux: rise(1, flux), 0, 1)
    return Known(
        lambda x, y: np.array([y[1] / np.where(x < joint, 1, contrast), -np.ones_like(x)]),
        ends(0, 0),
        (0, 1),
        lambda x: [0, 0],
        lambda x: [rise(x, flux), flux - x],
    )


def reacting_species(fastest, species=30):
    """A ring of species in layers of many widths, with a rate and a supply to be identified."""
    rates = np.geomspace(1, fastest, species)[:, None]

    def profile(x):
        return np.exp(-rates * x)

    def fun(x, y, p):
        u = y[:species]
        exchange = np.roll(u**3 - profile(x) ** 3, 1, axis=0)
        return np.vstack([y[species:], p[0] * rates**2 * u + 0.3 * exchange + p[1] - 2])

    def bc(ya, yb, p):
        fluxes = ya[[species, -1]] / rates[[0, -1], 0] + 1
        return np.concatenate([ya[:species] - 1, yb[:species] - profile(1)[:, 0], fluxes])

    return Known(
        fun,
        bc,
        (0, 1),
        lambda x: [1 - x] * species + [-1] * species,
        lambda x: [*profile(x), *(-rates * profile(x))],
        {"p": [0.5, 1.0]},
        exact_p=(1, 2),
    )


def periodic_pulse(sharpness):
    """A stiff cubic medium on a ring, forced so that a narrow pulse straddles the two ends."""

    def exact(x):
        u = np.exp(-2 * sharpness * np.sin(x / 2) ** 2)
        return [u, -sharpness * np.sin(x) * u]

    def fun(x, y):
        u = exact(x)[0]
        bend = sharpness * (sharpness * np.sin(x) ** 2 - np.cos(x)) * u
        return np.array([y[1], sharpness * (y[0] + y[0] ** 3 - u - u**3) + bend])

    return Known(fun, lambda ya, yb: ya - yb, (0, 2 * np.pi), lambda x: [0, 0], exact)


def fast_relaxation(lag):
    """lag y' = cos(x) - y over one period."""
    return Known(
        lambda x, y: (np.cos(x) - y) / lag,
        lambda ya, yb: ya - yb,
        (0, 2 * np.pi),
        lambda x: [0],
        lambda x: [(np.cos(x) + lag * np.sin(x)) / (1 + lag**2)],
    )


def string_mode(number):
    """A mode of a string, from its shape and a wavenumber that is a little off."""
    k = number * np.pi

    def exact(x):
        return [np.sin(k * x), k * np.cos(k * x)]

    return Known(
        lambda x, y, p: np.array([y[1], -(p[0] ** 2) * y[0]]),
        lambda ya, yb, p: np.array([ya[0], yb[0], ya[1] - p[0]]),
        (0, 1),
        exact,
        exact,
        {"p": [k + 0.5]},
        exact_p=(k,),
    )


def drum_mode(number):
    """A radial mode of a drum, from its asymptotic form."""
    k, near = special.jn_zeros(0, number)[-1], (number - 0.25) * np.pi

    def guess(x):
        size, phase = (1 + np.pi * near * x / 2) ** -0.5, near * x - np.pi / 4
        return [size * np.cos(phase), -near * size * np.sin(phase)]

    return Known(
        lambda x, y, p: np.array([y[1], -p[0] * y[0]]),
        lambda ya, yb, p: np.array([ya[0] - 1, ya[1], yb[0]]),
        (0, 1),
        guess,
        lambda x: [special.j0(k * x), -k * special.j1(k * x)],
        {"p": [near**2], "S": np.diag([0.0, -1.0])},
        exact_p=(k**2,),
    )


def oscillator_state(level, length=20):
    """An even state of the quantum harmonic oscillator, on a half-line far longer than it."""

    def exact(x):
        envelope = np.exp(-(x**2) / 2) / special.eval_hermite(level, 0)
        u = special.eval_hermite(level, x) * envelope
        return [u, 2 * level * special.eval_hermite(max(level - 1, 0), x) * envelope - x * u]

    return Known(
        lambda x, y, p: np.array([y[1], (x**2 - p[0]) * y[0]]),
        lambda ya, yb, p: np.array([ya[0] - 1, ya[1], yb[0]]),
        (0, length),
        lambda x: exact(1.02 * x),
        exact,
        {"p": [2 * level + 1.3]},
        exact_p=(2 * level + 1,),
    )


def dead_core(thiele, rate=lambda u: np.sqrt(np.maximum(u, 0))):
    """A reaction of order one half, which uses up the reactant at a finite depth."""
    depth = np.sqrt(12) / thiele

    def exact(x):
        live = np.maximum(1 - (1 - x) / depth, 0)
        return [live**4, 4 * live**3 / depth]

    return Known(
        lambda x, y: np.array([y[1], thiele**2 * rate(y[0])]),
        lambda ya, yb: np.array([ya[1], yb[0] - 1]),
        (0, 1),
        lambda x: [1, 0],
        exact,
    )


@cache
def junction(debye, intrinsic):
    """An abrupt p-n junction without bias, in drift-diffusion form: potential, field, n, p, Jn, Jp.

    In equilibrium the carriers follow the potential, and that has a first integral.
    """
    built_in = np.arcsinh(0.5 / intrinsic)
    majority, minority = intrinsic * np.exp([built_in, -built_in])

    def field(drop):
        small = drop < 1e-3
        odd = np.where(small, drop**3 / 6 + drop**5 / 120, np.sinh(drop) - drop)
        deep = majority * (np.expm1(-drop) + drop) + minority * (np.expm1(drop) - drop)
        shallow = 2 * (majority + minority) * np.sinh(drop / 2) ** 2 - odd
        return np.sqrt(2 * np.where(small, shallow, deep))

    shot = integrate(lambda s, z: -field(np.exp(z)) / np.exp(z), (0, 60), [np.log(built_in)])

    def exact(x):
        drop = np.exp(shot.sol(np.minimum(abs(x) / debye, 60))[0])
        potential = np.sign(x) * (built_in - drop)
        return [potential, field(drop) / debye, *intrinsic * np.exp([potential, -potential]), 0, 0]

    def fun(x, y):
        _, slope, n, p, jn, jp = y
        charge = (n - p - np.sign(x)) / debye**2
        return np.array([slope, charge, n * slope + jn, -p * slope - jp, 0 * x, 0 * x])

    def bc(ya, yb):
        contact = np.array([-built_in, minority, majority, built_in, majority, minority])
        return np.concatenate([ya[[0, 2, 3]], yb[[0, 2, 3]]]) - contact

    def neutral(x):
        potential = np.sign(x) * built_in
        return [potential, 0, *intrinsic * np.exp([potential, -potential]), 0, 0]

    return Known(fun, bc, (-1, 1), neutral, exact, scale=(1, 1 / debye, 1, 1, 1 / debye, 1 / debye))


def phase_boundary(width):
    """Half of an Allen-Cahn kink."""
    return second_order(
        lambda x, u, v: 2 * (u**3 - u) / width**2,
        lambda x: [np.tanh(x / width), sech(x / width) ** 2 / width],
    )


def bratu(theta):
    """Bratu's problem from a parabola of the right height; the fold is at theta = 4.7987."""
    coefficient, peak = theta**2 / (2 * np.cosh(theta / 4) ** 2), 2 * np.log(np.cosh(theta / 4))
    return second_order(
        lambda x, u, v: -coefficient * np.exp(u),
        lambda x: [
            peak - 2 * np.log(np.cosh(theta * (x - 0.5) / 2)),
            -theta * np.tanh(theta * (x - 0.5) / 2),
        ],
        guess=lambda x: [4 * peak * x * (1 - x), 4 * peak * (1 - 2 * x)],
    )
