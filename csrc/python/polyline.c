/* _core.polyline: a mesh and values as a curve. In NumPy this takes a dozen calls on tiny arrays,
 * which a short solve notices. */
#include "binding.h"

#include <math.h>

static bool rises_finitely(npy_intp count, const double *x) {
    for (npy_intp i = 1; i < count; i++)
        if (!isgreater(x[i], x[i - 1]))
            return false;
    return isfinite(x[count - 1] - x[0]);
}

static bool all_finite(npy_intp count, const double *values) {
    for (npy_intp i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return false;
    return true;
}

/* The core only reads a guess, so the pages of a large array of zeros are never filled. */
static PyObject *build_curve(PyArrayObject *x, PyArrayObject *y) {
    npy_intp nodes = PyArray_DIM(y, 0), per_interval[] = {nodes - 1, PyArray_DIM(y, 1)};
    PyObject *x_low = PyArray_ZEROS(1, &nodes, NPY_DOUBLE, 0);
    PyObject *bubble = x_low ? PyArray_ZEROS(2, per_interval, NPY_DOUBLE, 0) : NULL;
    PyObject *axis = bubble ? PyArray_ZEROS(1, per_interval, NPY_INT32, 0) : NULL;
    PyObject *flip = axis ? PyArray_ZEROS(2, per_interval, NPY_UINT8, 0) : NULL;
    return Py_BuildValue("iONONNNO", 2, x, x_low, y, bubble, axis, flip, Py_None);
}

PyObject *py_polyline(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *mesh, *values, *curve = NULL;
    if (!PyArg_ParseTuple(arguments, "OO:polyline", &mesh, &values))
        return NULL;
    held_arrays held = {0};
    npy_intp shape[] = {ANY_LENGTH, ANY_LENGTH};
    const double *x = argument_array(&held, mesh, "x", NPY_DOUBLE, 1, shape);
    const double *y = x ? argument_array(&held, values, "y", NPY_DOUBLE, 2, shape) : NULL;
    if (y) {
        bool valid =
            shape[0] >= 2 && rises_finitely(shape[0], x) && all_finite(shape[0] * shape[1], y);
        curve = valid ? build_curve(held.arrays[0], held.arrays[1]) : Py_NewRef(Py_None);
    }
    arguments_release(&held);
    return curve;
}
