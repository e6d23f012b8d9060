"""The right-hand sides of the Cash-Mazzia problems, and their Jacobians."""

from typing import Any

from numpy import cos, cosh, exp, pi, sin, sinh, sqrt, tan

from ._problem import Floats

_LAST_LINEAR = 18


def slope(number: int, eps: float, x: Floats, y: Floats) -> list[Any]:
    """Return the components of the right-hand side."""
    match number:
        case 31:
            load = (y[0] - 1) * cos(y[1]) - y[2] * (1 / cos(y[1]) + eps * y[3] * tan(y[1]))
            return [sin(y[1]), y[2], -y[3] / eps, load / eps]
        case 32:
            return [*y[1:], (y[1] * y[2] - y[0] * y[3]) / eps]
        case 33:
            swirl, radial = y[0] * y[3] - y[2] * y[1], -y[2] * y[5] - y[0] * y[1]
            return [y[1], swirl / eps, *y[3:], radial / eps]
    if number <= _LAST_LINEAR:
        of_u, of_du, source = _linear_coefficients(number, eps, x)
        return [y[1], (of_u * y[0] + of_du * y[1] + source) / eps]
    return [y[1], _nonlinear_term(number, eps, x, y[0], y[1]) / eps]


def jacobian(number: int, eps: float, x: Floats, y: Floats) -> list[list[Any]]:
    """Return the rows of the Jacobian."""
    match number:
        case 31:
            secant, tangent = 1 / cos(y[1]), tan(y[1])
            by_angle = (1 - y[0]) * sin(y[1]) - y[2] * secant * (tangent + eps * y[3] * secant)
            load = [cos(y[1]), by_angle, -secant - eps * y[3] * tangent, -eps * y[2] * tangent]
            return [[0, cos(y[1]), 0, 0], _unit(2, 4), [0, 0, 0, -1 / eps], _over(eps, load)]
        case 32:
            return [_unit(1, 4), _unit(2, 4), _unit(3, 4), _over(eps, [-y[3], y[2], y[1], -y[0]])]
        case 33:
            swirl = _over(eps, [y[3], -y[2], -y[1], y[0], 0, 0])
            radial = _over(eps, [-y[1], -y[0], -y[5], 0, 0, -y[2]])
            return [_unit(1, 6), swirl, _unit(3, 6), _unit(4, 6), _unit(5, 6), radial]
    if number <= _LAST_LINEAR:
        return [[0, 1], _over(eps, _linear_coefficients(number, eps, x)[:2])]
    return [[0, 1], _over(eps, _nonlinear_gradient(number, eps, x, y[0], y[1]))]


def _unit(column: int, size: int) -> list[int]:
    return [int(j == column) for j in range(size)]


def _over(eps: float, row: list[Any]) -> list[Any]:
    return [entry / eps for entry in row]


def _linear_coefficients(number: int, eps: float, x: Floats) -> list[Any]:
    """Return a, b and c of eps u'' = a u + b u' + c."""

    def solved_by_cosine(a: Any, b: Any) -> list[Any]:
        return [a, b, b * pi * sin(pi * x) - (a + eps * pi**2) * cos(pi * x)]

    match number:
        case 1:
            return [1, 0, 0]
        case 2:
            return [0, 1, 0]
        case 3:
            return solved_by_cosine(1, -2 - cos(pi * x))
        case 4:
            return [1 + eps, -1, 0]
        case 5:
            return solved_by_cosine(1, x)
        case 6:
            return solved_by_cosine(0, -x)
        case 7:
            return solved_by_cosine(1, -x)
        case 8 | 18:
            return [0, -1, 0]
        case 9:
            return [-2 * eps / (eps + x**2), -4 * eps * x / (eps + x**2), 0]
        case 10:
            return [0, -x, 0]
        case 11 | 12 | 13 | 14:
            return solved_by_cosine(1, 0)
        case 15:
            return [x, 0, 0]
        case 16:
            return [-(pi**2) / (4 * eps), 0, 0]
        case _:  # 17
            return [-3 * (eps / (eps + x**2)) ** 2, 0, 0]


def _nonlinear_term(number: int, eps: float, x: Floats, u: Floats, du: Floats) -> Any:
    """Return eps u''."""
    match number:
        case 19:
            return pi / 2 * sin(pi * x / 2) * exp(2 * u) - exp(u) * du
        case 20:
            return 1 - du**2
        case 21:
            return u + u**2 - exp(-2 * x / sqrt(eps))
        case 22:
            return -du - u**2
        case 23:
            return sinh(u / eps)
        case 24:
            area = 1 + x**2
            return ((1.2 - 2 * eps * x - 1 / u**2) * du - 2 * x / area * (1 / u - 0.2 * u)) / area
        case _:  # 25 to 30
            return u * (1 - du)


def _nonlinear_gradient(number: int, eps: float, x: Floats, u: Floats, du: Floats) -> list[Any]:
    """Return the derivatives of eps u'' by u and u'."""
    match number:
        case 19:
            return [pi * sin(pi * x / 2) * exp(2 * u) - exp(u) * du, -exp(u)]
        case 20:
            return [0, -2 * du]
        case 21:
            return [1 + 2 * u, 0]
        case 22:
            return [-2 * u, -1]
        case 23:
            return [cosh(u / eps) / eps, 0]
        case 24:
            area = 1 + x**2
            by_u = 2 * du / u**3 + 2 * x / area * (1 / u**2 + 0.2)
            return [by_u / area, (1.2 - 2 * eps * x - 1 / u**2) / area]
        case _:  # 25 to 30
            return [1 - du, -u]
