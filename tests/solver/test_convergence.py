"""Each order shows its rate of convergence in every kind of chart, and across their junctions."""

import numpy as np
import pytest

import tbvp

# A chart is the swapped component and the flip of each.
PLAIN, SWAPPED = (-1, (False, False)), (0, (False, False))
FLIPPED, BOTH = (-1, (True, True)), (0, (False, True))
LAYOUTS = {
    "plain": [PLAIN],
    "swapped": [SWAPPED],
    "flipped": [FLIPPED],
    "swapped and flipped": [BOTH],
    "junctions": [PLAIN, BOTH, FLIPPED, SWAPPED],
    "other junctions": [BOTH, SWAPPED, PLAIN, FLIPPED],
}


def errors(order, layout, intervals):
    """The largest relative errors at the nodes and between them, with the charts in equal parts."""
    # The growth keeps pace with the order, so that the error stays clear of rounding.
    growth = 4 * order

    def exact(x):
        return np.exp([x / 2, growth * x])

    def fun(x, y):
        return [y[0] / 2 + (np.log(y[1]) / growth - x) / 10, growth * y[1] * y[0] * np.exp(-x / 2)]

    swap, flip = (
        np.repeat(part, intervals // len(layout), axis=0).T for part in zip(*layout, strict=True)
    )
    x = np.linspace(0, 1, intervals + 1)
    result = tbvp.solve_bvp(
        fun,
        lambda ya, yb: [ya[0] - 1, yb[1] / np.exp(growth) - 1],
        x,
        exact(x),
        tol=1e-13,
        atol=0,
        order=order,
        strategy=lambda x, y, f: (swap, flip),
        refine=False,
    )
    assert result.success, result.message
    curve, between = result.curve, np.linspace(0, 1, 1000)
    np.testing.assert_array_equal(curve.swap, swap)
    np.testing.assert_array_equal(curve.flip, flip)
    ratios = curve.y / exact(curve.x), result.sol(between) / exact(between)
    return np.array([abs(ratio - 1).max() for ratio in ratios])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("order", range(2, 21, 2))
def test_rate(order, layout):
    coarse, fine = (16, 24) if order > 4 else (64, 96)
    gain = errors(order, LAYOUTS[layout], coarse) / errors(order, LAYOUTS[layout], fine)
    at_nodes, between_nodes = np.log(gain) / np.log(fine / coarse)
    assert at_nodes == pytest.approx(order, rel=0.045)
    # Between the nodes the curve is a polynomial of degree order / 2 + 1.
    assert between_nodes >= 0.9 * min(order, order / 2 + 2)
