/* The parts of the core that Python calls on their own: curves, charts and the block solver. */
#include "binding.h"

#include <string.h>

/* Points handled between two looks at the GIL and at signals: well under a millisecond's work. */
enum { CHUNK = 1024 };

static size_t chunk_length(npy_intp start, npy_intp count) {
    return (size_t)(count - start < CHUNK ? count - start : CHUNK);
}

PyObject *py_evaluate(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *curve_tuple, *points, *y = NULL;
    int nu;
    if (!PyArg_ParseTuple(arguments, "OOi:evaluate", &curve_tuple, &points, &nu))
        return NULL;
    if (nu < 0 || nu > TBVP_MAX_DERIVATIVE)
        return PyErr_Format(PyExc_ValueError, "nu must be from 0 to %d, but is %d",
                            TBVP_MAX_DERIVATIVE, nu);
    held_arrays held = {0};
    tbvp_curve curve;
    npy_intp count = ANY_LENGTH;
    const double *x = argument_array(&held, points, "x", NPY_DOUBLE, 1, &count);
    if (x && argument_curve(&held, curve_tuple, &curve) == 0)
        y = PyArray_SimpleNew(2, ((npy_intp[]){count, curve.n}), NPY_DOUBLE);
    if (y) {
        python_host host;
        host_init(&host, Py_None);
        for (npy_intp i = 0; i < count && host_poll(&host) == 0; i += CHUNK)
            tbvp_curve_evaluate(&curve, nu, chunk_length(i, count), x + i,
                                (double *)array_data(y) + i * curve.n);
        if (host_finish(&host, TBVP_OK) < 0)
            Py_CLEAR(y);
    }
    arguments_release(&held);
    return y;
}

PyObject *py_locate(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *curve_tuple, *points, *result = NULL;
    if (!PyArg_ParseTuple(arguments, "OO:locate", &curve_tuple, &points))
        return NULL;
    held_arrays held = {0};
    tbvp_curve curve;
    npy_intp count = ANY_LENGTH;
    const double *x = argument_array(&held, points, "x", NPY_DOUBLE, 1, &count);
    if (x && argument_curve(&held, curve_tuple, &curve) == 0)
        result = Py_BuildValue("NN", PyArray_SimpleNew(1, &count, NPY_INT64),
                               PyArray_SimpleNew(1, &count, NPY_DOUBLE));
    if (result)
        tbvp_curve_locate(&curve, (size_t)count, x, array_data(PyTuple_GET_ITEM(result, 0)),
                          array_data(PyTuple_GET_ITEM(result, 1)));
    arguments_release(&held);
    return result;
}

static int check_intervals(const tbvp_curve *curve, npy_intp count, const int64_t *interval) {
    for (npy_intp i = 0; i < count; i++) {
        if ((uint64_t)interval[i] >= curve->intervals) {
            PyErr_Format(PyExc_IndexError, "interval %lld is not among the curve's %zu",
                         (long long)interval[i], curve->intervals);
            return -1;
        }
    }
    return 0;
}

PyObject *py_trace(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *curve_tuple, *intervals, *fractions, *result = NULL;
    if (!PyArg_ParseTuple(arguments, "OOO:trace", &curve_tuple, &intervals, &fractions))
        return NULL;
    held_arrays held = {0};
    tbvp_curve curve;
    npy_intp count = ANY_LENGTH;
    const int64_t *interval = argument_array(&held, intervals, "interval", NPY_INT64, 1, &count);
    const double *fraction =
        interval ? argument_array(&held, fractions, "fraction", NPY_DOUBLE, 1, &count) : NULL;
    if (fraction && argument_curve(&held, curve_tuple, &curve) == 0 &&
        check_intervals(&curve, count, interval) == 0)
        result = Py_BuildValue("NNNN", PyArray_SimpleNew(1, &count, NPY_DOUBLE),
                               PyArray_SimpleNew(1, &count, NPY_DOUBLE),
                               PyArray_SimpleNew(2, ((npy_intp[]){count, curve.n}), NPY_DOUBLE),
                               PyArray_SimpleNew(1, &count, NPY_DOUBLE));
    if (result)
        tbvp_curve_trace(
            &curve, (size_t)count, interval, fraction, array_data(PyTuple_GET_ITEM(result, 0)),
            array_data(PyTuple_GET_ITEM(result, 1)), array_data(PyTuple_GET_ITEM(result, 2)),
            array_data(PyTuple_GET_ITEM(result, 3)));
    arguments_release(&held);
    return result;
}

static PyObject *transform_points(held_arrays *held, int32_t axis, PyObject *flips,
                                  PyObject *values, PyObject *slopes, PyObject *jacobians) {
    npy_intp shape[] = {ANY_LENGTH, ANY_LENGTH, ANY_LENGTH};
    const double *y = argument_array(held, values, "y", NPY_DOUBLE, 2, shape);
    const double *f = y ? argument_array(held, slopes, "f", NPY_DOUBLE, 2, shape) : NULL;
    const uint8_t *flip = f ? argument_array(held, flips, "flip", NPY_UINT8, 1, shape + 1) : NULL;
    if (!flip)
        return NULL;
    const double *df = NULL;
    if (jacobians != Py_None) {
        df = argument_array(held, jacobians, "df", NPY_DOUBLE, 3, shape);
        if (!df)
            return NULL;
    }
    npy_intp n = shape[1], np = df ? shape[2] - 1 - n : 0, matrix = n * (1 + n + np);
    if (argument_check_sizes(n, np) < 0 || argument_check_axes((int)n, 1, &axis) < 0 ||
        argument_check_flips((int)n, 1, &axis, flip) < 0)
        return NULL;
    PyObject *result =
        Py_BuildValue("NN", PyArray_SimpleNew(2, shape, NPY_DOUBLE),
                      df ? PyArray_SimpleNew(3, shape, NPY_DOUBLE) : Py_NewRef(Py_None));
    if (!result)
        return NULL;
    double *g = array_data(PyTuple_GET_ITEM(result, 0));
    double *dg = df ? array_data(PyTuple_GET_ITEM(result, 1)) : NULL;
    for (npy_intp i = 0; i < shape[0]; i++)
        tbvp_chart_transform((int)n, (int)np, (tbvp_chart){.axis = axis, .map = flip}, y + i * n,
                             f + i * n, df ? df + i * matrix : NULL, g + i * n,
                             df ? dg + i * matrix : NULL);
    return result;
}

PyObject *py_transform(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *flip, *y, *f, *df;
    int axis;
    if (!PyArg_ParseTuple(arguments, "iOOOO:transform", &axis, &flip, &y, &f, &df))
        return NULL;
    held_arrays held = {0};
    PyObject *result = transform_points(&held, axis, flip, y, f, df);
    arguments_release(&held);
    return result;
}

static PyObject *solve_block_system(held_arrays *held, PyObject *block_array, PyObject *bc_array,
                                    PyObject *rhs_array) {
    npy_intp shape[] = {ANY_LENGTH, ANY_LENGTH, ANY_LENGTH};
    const double *blocks = argument_array(held, block_array, "blocks", NPY_DOUBLE, 3, shape);
    npy_intp intervals = shape[0], n = shape[1], np = shape[2] - 2 * n;
    if (!blocks || argument_check_sizes(n, np) < 0)
        return NULL;
    if (intervals < 1)
        return PyErr_Format(PyExc_ValueError, "blocks must hold at least one interval");
    npy_intp bc_shape[] = {n + np, shape[2]}, length = (intervals + 1) * n + np;
    const double *bc = argument_array(held, bc_array, "bc", NPY_DOUBLE, 2, bc_shape);
    const double *rhs = bc ? argument_array(held, rhs_array, "rhs", NPY_DOUBLE, 1, &length) : NULL;
    PyObject *vector = rhs ? PyArray_SimpleNew(1, &length, NPY_DOUBLE) : NULL;
    if (!vector)
        return NULL;
    memcpy(array_data(vector), rhs, (size_t)length * sizeof *rhs);

    python_host host;
    host_init(&host, Py_None);
    host_release_gil(&host);
    tbvp_status status = tbvp_solve_blocks(&host.core, (int)n, (int)np, (size_t)intervals, blocks,
                                           bc, array_data(vector));
    if (host_finish(&host, status) == 0 && status != TBVP_OK)
        PyErr_SetString(PyExc_ValueError, "the block system is singular");
    if (PyErr_Occurred())
        Py_CLEAR(vector);
    return vector;
}

PyObject *py_solve_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *blocks, *bc, *rhs;
    if (!PyArg_ParseTuple(arguments, "OOO:solve_blocks", &blocks, &bc, &rhs))
        return NULL;
    held_arrays held = {0};
    PyObject *vector = solve_block_system(&held, blocks, bc, rhs);
    arguments_release(&held);
    return vector;
}
