"""Stiff problems from physics are solved cold, to the tolerance at every point."""

from dataclasses import replace

import numpy as np
import physics_problems as physics
import pytest
from known import rows

each_tol = pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])


@each_tol
@pytest.mark.parametrize("charge", [1e-6, 0.3, -10, 1e4])
@pytest.mark.parametrize(("molarity", "debye_lengths"), [(0.1, 60), (1e-5, 1e4)])
def test_poisson_boltzmann_in_si_units(charge, molarity, debye_lengths, tol):
    problem = physics.double_layer(charge, molarity, debye_lengths)
    problem.check(tol=tol)
    problem.check(tol=tol, atol=tol * np.array(problem.scale))


@pytest.mark.parametrize("activation", [1e3, 1e4])
def test_a_source_that_overflows_at_the_guess(activation):
    problem = physics.overflowing_source(activation)
    start = problem.arguments()
    with np.errstate(over="ignore"):
        assert np.isinf(problem.fun(start["x"], start["y"])).any()
    problem.check()


@each_tol
@pytest.mark.parametrize(("log_centre", "dimension"), [(-100, 3), (-30, 1), (-300, 2)])
def test_a_pellet_ignites_from_a_cold_guess(log_centre, dimension, tol):
    physics.pellet(log_centre, dimension).check(tol=tol)


@each_tol
@pytest.mark.parametrize("thiele", [10, 1e3, 1e8])
def test_a_singular_term_with_a_layer(thiele, tol):
    physics.absorbing_cylinder(thiele).check(tol=tol)


@each_tol
@pytest.mark.parametrize("gap", [1e-2, 1e-12, 1e-30])
def test_a_singular_term_with_a_wall_near_blow_up(gap, tol):
    physics.charged_pore(gap).check(tol=tol)


@each_tol
@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("front", [physics.stagnation_front, physics.steep_arctangent])
def test_a_nearly_vertical_interior_layer(front, width, tol):
    front(width).check(tol=tol)


@pytest.mark.parametrize("length", [12, 100, 1e4])
@pytest.mark.parametrize("beta", [-0.1, 0, 1])
def test_falkner_skan_on_a_long_interval(beta, length):
    problem = replace(physics.falkner_skan(beta), interval=(0, length))
    problem.check(tol=1e-8, y=rows(lambda x: [x, x > 0, 0], np.linspace(0, length, 11)))


@pytest.mark.parametrize("length", [12, 1000])
@pytest.mark.parametrize("beta", [0, 1])
def test_falkner_skan_from_zero(beta, length):
    replace(physics.falkner_skan(beta), interval=(0, length)).check()


@each_tol
@pytest.mark.parametrize("cost", [0.1, 1e-2, 1e-4])
def test_a_clipped_control(cost, tol):
    physics.clipped_regulator(cost).check(tol=tol)


@pytest.mark.parametrize(("switch", "tol"), [(0.3, 1e-9), (1e-2, 1e-3), (1e-2, 1e-9), (1e-3, 1e-6)])
def test_a_control_that_is_nearly_bang_bang(switch, tol):
    physics.nearly_bang_bang(switch).check(tol=tol)


@each_tol
@pytest.mark.parametrize(("contrast", "joint"), [(1e-3, 0.3137), (10, 0.3137), (100, 0.5)])
def test_a_jump_in_a_coefficient(contrast, joint, tol):
    physics.composite_wall(contrast, joint).check(tol=tol)


def test_sixty_equations_with_unknown_parameters():
    assert physics.reacting_species(100).check().y.shape[0] == 60


@each_tol
@pytest.mark.parametrize("sharpness", [10, 1e3, 1e6])
def test_a_pulse_across_periodic_ends(sharpness, tol):
    physics.periodic_pulse(sharpness).check(tol=tol)


@pytest.mark.parametrize("lag", [1e-2, 1e-10, -1e-8])
def test_stiff_periodic_relaxation(lag):
    physics.fast_relaxation(lag).check(tol=1e-9)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("thiele", [4, 100, 1e4])
def test_a_dead_core(thiele, tol):
    physics.dead_core(thiele).check(tol=tol)


@pytest.mark.parametrize(("debye", "intrinsic"), [(1e-2, 1e-2), (1e-3, 1e-6)])
def test_drift_and_diffusion_at_a_junction(debye, intrinsic):
    problem = physics.junction(debye, intrinsic)
    problem.check(atol=1e-6 * np.array(problem.scale))


@each_tol
@pytest.mark.parametrize("width", [0.1, 1e-4, 1e-7])
def test_an_allen_cahn_boundary(width, tol):
    physics.phase_boundary(width).check(tol=tol)


@pytest.mark.parametrize(
    ("contrast", "joint", "nodes", "tol"),
    [(1e6, 0.3137, 11, 1e-6), (0.00829, 0.664, 20, 1e-3), (0.00177, 0.336, 11, 1e-6)],
)
def test_a_jump_is_not_taken_for_rounding(contrast, joint, nodes, tol):
    physics.composite_wall(contrast, joint).check(nodes, tol=tol)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_very_thin_junction(tol):
    problem = physics.junction(1e-4, 1e-8)
    problem.check(tol=tol, atol=tol * np.array(problem.scale))


@pytest.mark.parametrize("saturation", [1e-2, 1e-4])
def test_a_michaelis_menten_pellet_stays_positive(saturation):
    physics.enzyme_pellet(saturation).check()
