"""What Python callbacks are given, what they may return, and what their mistakes say."""

from fractions import Fraction

import numpy as np
import pytest
from compiled_library import NAMES, PYTHON, assert_same, solve

fun, bc, fun_jac, bc_jac = PYTHON.values()
MESH_SIZED = np.ones(7)


def unaligned(values):
    array = np.ndarray(np.shape(values), float, bytearray(8 * np.size(values) + 1), offset=1)
    array[...] = values
    return array


@pytest.mark.parametrize(
    "write",
    [
        tuple,
        np.array,
        np.asfortranarray,
        np.ma.array,
        unaligned,
        lambda values: np.array(values).tolist(),
        lambda values: np.array(values, ">f8"),
        lambda values: np.array(values, np.longdouble),
        lambda values: np.array(values, object),
        lambda values: np.repeat(values, 2, axis=-1)[..., ::2],
        lambda values: np.flip(np.flip(values).copy()),
    ],
)
def test_any_way_of_writing_a_result_gives_the_same_answer(write):
    result = solve(
        fun=lambda *given: write(fun(*given)),
        bc=lambda *given: write(bc(*given)),
        fun_jac=lambda *given: [write(part) for part in fun_jac(*given)],
        bc_jac=lambda *given: map(write, bc_jac(*given)),
    )
    assert_same(result, solve())


@pytest.mark.parametrize(
    "write",
    [np.float32, np.int8, np.bool_, np.ravel, np.squeeze, np.frompyfunc(Fraction, 1, 1)],
)
def test_bc_jac_may_have_any_real_type_and_be_flat_as_in_scipy(write):
    assert_same(solve(bc_jac=lambda *given: [write(part) for part in bc_jac(*given)]), solve())


def test_arguments_have_scipys_shapes_and_may_be_kept():
    kept = []

    def keeping(name):
        def callback(first, second, p, extra):
            assert extra is kept
            assert p.shape == (1,)
            if name.startswith("fun"):
                assert second.shape == (2, *first.shape)
                assert 0 <= first.min() <= first.max() <= 1
            else:
                assert first.shape == second.shape == (2,)
            kept.extend((array, array.copy()) for array in (first, second, p))
            return PYTHON[name](first, second, p)

        return callback

    assert solve(**{name: keeping(name) for name in NAMES}, args=(kept,)).success
    for array, copy in kept:
        assert array.flags.c_contiguous and array.flags.owndata and array.dtype == float
        np.testing.assert_array_equal(array, copy)


@pytest.mark.parametrize("jacobians", [{}, {"fun_jac": None, "bc_jac": None}])
def test_arguments_may_be_changed_and_one_buffer_reused(jacobians):
    buffer = np.empty(1_000_000)

    def careless(callback):
        def wrapped(*given):
            value = np.array(callback(*given))
            for array in given:
                array[...] = np.nan
            buffer[: value.size] = value.ravel()
            return buffer[: value.size].reshape(value.shape)

        return wrapped

    assert_same(solve(fun=careless(fun), bc=careless(bc), **jacobians), solve(**jacobians))


@pytest.mark.parametrize(
    ("name", "callback", "kind", "message"),
    [
        ("fun", lambda x, y, p: None, TypeError, "is None"),
        ("fun", lambda x, y, p: y.T, ValueError, r"shape \(2, \d+\).* has shape \(\d+, 2\)"),
        ("fun", lambda x, y, p: y[0], ValueError, r"has shape \(\d+,\)"),
        ("fun", lambda x, y, p: [y[1], y[0, 1:]], ValueError, "unequal shapes"),
        ("fun", lambda x, y, p: y + 0j, TypeError, "complex guess"),
        ("fun", lambda x, y, p: y.astype(str), TypeError, "real numbers"),
        ("fun", lambda x, y, p: iter(y), ValueError, "is a single iterator"),
        ("bc", lambda ya, yb, p: ya, ValueError, r"shape \(3,\).*condition.* has shape \(2,\)"),
        ("bc", lambda ya, yb, p: [0, 0, p], ValueError, r"\[\(\), \(\), \(1,\)\]"),
        ("bc", lambda ya, yb, p: [0, 0, None], TypeError, "NoneType"),
        ("bc", lambda ya, yb, p: [0, Fraction(1), np.complex64(1)], TypeError, "complex"),
        ("fun_jac", lambda x, y, p: None, TypeError, r"\(df_dy, df_dp\)"),
        ("fun_jac", lambda x, y, p: (np.eye(2), 0), ValueError, r"df_dy.* has shape \(2, 2\)"),
        ("fun_jac", lambda x, y, p: ([y, y], y), ValueError, r"df_dp.* shape \(2, 1, \d+\)"),
        ("bc_jac", lambda *given: bc_jac(*given)[:2], ValueError, "of length 2"),
        ("bc_jac", lambda *given: map(np.transpose, bc_jac(*given)), ValueError, r"\(2, 3\)"),
    ],
)
def test_a_wrong_result_is_refused_with_what_was_expected(name, callback, kind, message):
    with pytest.raises(kind, match=message) as caught:
        solve(**{name: callback})
    assert f"`{name}`" in str(caught.value)
    assert "initial mesh" not in str(caught.value)


@pytest.mark.parametrize(
    "callback",
    [
        lambda x, y, p: [y[1], MESH_SIZED],
        lambda x, y, p: [MESH_SIZED, MESH_SIZED],
        lambda x, y, p: [y[1], MESH_SIZED * y[0]],
        lambda x, y, p: np.vstack([y[1], MESH_SIZED]),
        lambda x, y, p: np.array([y[1], MESH_SIZED]),
        lambda x, y, p: [y[1], [MESH_SIZED[i] for i in range(x.size)]],
        lambda x, y, p: np.copyto(np.empty((2, 7)), y) or y,
    ],
)
def test_an_array_sized_to_the_initial_mesh_is_named(callback):
    with pytest.raises((ValueError, IndexError), match=r"initial mesh \(7 nodes\)"):
        solve(7, fun=callback)


@pytest.mark.parametrize("name", [*NAMES, "strategy"])
@pytest.mark.parametrize("kind", [ValueError, OverflowError, StopIteration, KeyboardInterrupt])
def test_an_exception_arrives_unchanged(name, kind):
    error = kind("not about the 6 nodes")

    def failing(*_):
        raise error

    with pytest.raises(kind) as caught:
        solve(**{name: failing})
    assert caught.value is error
    assert not hasattr(error, "__notes__")
    assert caught.traceback[-1].name == "failing"
