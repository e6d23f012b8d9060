"""Pictures: what they draw, for ordinary and awkward results."""

import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from small_problems import solve_growth, solve_troesch, solve_wave, wave_exact
from study_problems import BRATU_FOLD, BRATU_FOLD_PEAK, MESH, ZERO, bratu, bratu_bc, peak

import tbvp

pytestmark = pytest.mark.filterwarnings("error")

RESULTS = {
    "layer": lambda: solve_troesch(500),
    "complex": lambda: tbvp.solve_bvp(lambda x, y: 9j * y, lambda a, b: a - 1, [0, 1], [[1j, 1]]),
    "many": lambda: tbvp.solve_bvp(
        lambda x, y: -np.arange(30)[:, None] * y, lambda a, b: a - 1, [0, 1], np.ones((30, 2))
    ),
    "zero": lambda: tbvp.solve_bvp(lambda x, y: y, lambda a, b: a, [0, 1], [[0, 0]]),
    "no solution": lambda: tbvp.solve_bvp(bratu, bratu_bc, MESH, ZERO, args=(4,)),
    "NaN": lambda: tbvp.solve_bvp(bratu, bratu_bc, MESH, ZERO, args=(np.nan,)),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", RESULTS)
def test_every_plot_draws(name):
    result = RESULTS[name]()
    figure = Figure()
    plots = [(result.plot, against) for against in ("x", "left", "right", "curve")]
    plots += [(result.plot_mesh, "right"), (result.plot_error, "x")]
    for (plot, against), ax in zip(plots, figure.subplots(6), strict=True):
        assert plot(ax, against=against) is ax and ax.lines
        assert ("Not solved" in ax.get_title()) != result.success
    figure.draw_without_rendering()


def test_the_lines_are_the_solution_between_the_nodes_too(ax):
    result = solve_wave()
    x, y = result.plot(ax, components=1, color="red").lines[0].get_data()
    assert x.size > 5 * result.curve.x.size and y == pytest.approx(wave_exact(x)[1], abs=1e-4)
    assert legend(ax)[0] == "y[1]" and ax.lines[0].get_color() == "red"


def test_a_layer_thinner_than_an_ulp_is_seen(ax):
    solve_troesch(500).plot(ax, against="right", components=[0])
    distance, u = ax.lines[0].get_data()
    assert ax.get_xscale() == "log" and distance.min() < 1e-110
    # Away from the left end, the first integral gives tanh(125 u) = exp(-500 d) tanh(125).
    layer = (u > 0.1) & (u < 0.9)
    assert layer.sum() > 20
    assert distance[layer] == pytest.approx(np.exp(-250 * u[layer]) / 250, rel=1e-3, abs=0)


def test_sizes_far_apart_get_a_logarithmic_axis(ax):
    result = solve_troesch(50)
    assert result.plot(ax).get_yscale() == "log"
    assert result.plot(Figure().subplots(), log=False).get_yscale() == "linear"


@pytest.mark.parametrize(
    ("swap", "flip", "labels"),
    [(-1, False, []), (0, False, ["swap y[0]"]), (-1, True, ["flip y[0]"])],
)
def test_charts_are_marked(ax, swap, flip, labels):
    solve_growth(swap, flip).plot(ax)
    assert legend(ax) == ["y[0]", *labels]
    for band in ax.collections:
        x = band.get_paths()[0].vertices[:, 0]
        assert (x.min(), x.max()) == (0, 1)


def test_mesh_and_error(ax):
    result = solve_wave()
    assert result.plot_mesh(ax).lines[0].get_ydata()[::2] == pytest.approx(np.diff(result.curve.x))
    estimate, tol = result.plot_error(Figure().subplots()).lines
    assert np.nanmax(estimate.get_ydata()) == result.error and tol.get_ydata()[0] == 1e-6


def test_bifurcation_diagram(ax):
    branch = tbvp.follow_branch(bratu, bratu_bc, MESH, ZERO, start=3, bounds=(3, 5))
    line, folds = branch.plot(ax).lines
    assert line.get_ydata() == pytest.approx([peak(r) for r in branch.solutions], 1e-3)
    assert folds.get_xydata()[0] == pytest.approx([BRATU_FOLD, BRATU_FOLD_PEAK], 1e-3)
    branch.plot(ax, measure=lambda result: result.y[1, 0], label="slope")
    assert legend(ax) == ["fold", "slope"]


def test_a_sweep_marks_its_failures(ax):
    line, failed = tbvp.sweep(bratu, bratu_bc, MESH, ZERO, [1e-3, 4, 2]).plot(ax).lines
    assert np.isnan(line.get_ydata()).tolist() == [False, True, False]
    assert failed.get_xdata().tolist() == [4] and ax.get_xscale() == "log"


def test_new_axes_by_default():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    assert solve_wave().plot().figure is pyplot.gcf()
    pyplot.close()


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"against": "wall"}, ValueError),
        ({"components": 2}, ValueError),
        ({"components": []}, ValueError),
        ({"log": "y"}, TypeError),
        ({"ax": "x"}, TypeError),
    ],
)
def test_bad_arguments(options, error):
    with pytest.raises(error, match=f"`{next(iter(options))}`"):
        solve_wave().plot(**options)


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        solve_wave().plot()
