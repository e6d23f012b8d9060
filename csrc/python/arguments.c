/* Checks on the arrays that Python passes in: enough that the core stays inside them. */
#include "binding.h"

void *argument_array(held_arrays *held, PyObject *object, const char *name, int type, int ndim,
                     npy_intp *shape) {
    assert(held->count < MAX_HELD_ARRAYS);
    PyArrayObject *array = (PyArrayObject *)PyArray_FROM_OTF(object, type, NPY_ARRAY_IN_ARRAY);
    if (!array)
        return NULL;
    held->arrays[held->count++] = array;
    if (PyArray_NDIM(array) != ndim) {
        PyErr_Format(PyExc_ValueError, "%s must have %d dimensions, but has %d", name, ndim,
                     PyArray_NDIM(array));
        return NULL;
    }
    for (int axis = 0; axis < ndim; axis++) {
        npy_intp length = PyArray_DIM(array, axis);
        if (shape[axis] != ANY_LENGTH && shape[axis] != length) {
            PyErr_Format(PyExc_ValueError, "%s must have length %zd along axis %d, but has %zd",
                         name, shape[axis], axis, length);
            return NULL;
        }
        shape[axis] = length;
    }
    return PyArray_DATA(array);
}

void arguments_release(held_arrays *held) {
    while (held->count > 0) {
        held->count--;
        Py_DECREF(held->arrays[held->count]);
    }
}

int argument_check_sizes(npy_intp n, npy_intp np) {
    if (n >= 1 && np >= 0 && n + np <= TBVP_MAX_UNKNOWNS)
        return 0;
    PyErr_Format(PyExc_ValueError,
                 "expected at least 1 equation and at most %d equations and parameters together, "
                 "but got %zd equations and %zd parameters",
                 TBVP_MAX_UNKNOWNS, n, np);
    return -1;
}

int argument_check_axes(int n, size_t count, const int32_t *axis) {
    int outside = 0; /* no early exit, so that the loop vectorises */
    for (size_t i = 0; i < count; i++)
        outside |= (uint32_t)axis[i] > (uint32_t)n;
    if (!outside)
        return 0;
    PyErr_Format(PyExc_ValueError, "a chart swaps a component that is not among the %d", n);
    return -1;
}

int argument_check_flips(int n, size_t count, const int32_t *axis, const uint8_t *flip) {
    for (size_t i = 0; i < count; i++) {
        if (axis[i] > 0 && flip[i * (size_t)n + (size_t)axis[i] - 1]) {
            PyErr_Format(PyExc_ValueError, "a chart both swaps and flips component %d",
                         axis[i] - 1);
            return -1;
        }
    }
    return 0;
}

int argument_curve(held_arrays *held, PyObject *object, tbvp_curve *curve) {
    PyObject *x, *x_low, *y, *bubble, *axis, *flip, *centre = Py_None;
    if (!PyTuple_Check(object)) {
        PyErr_Format(PyExc_TypeError, "a curve must be a tuple, not %s", Py_TYPE(object)->tp_name);
        return -1;
    }
    if (!PyArg_ParseTuple(object, "iOOOOOO|O:curve", &curve->stages, &x, &x_low, &y, &bubble, &axis,
                          &flip, &centre))
        return -1;
    npy_intp per_interval[] = {ANY_LENGTH, ANY_LENGTH};
    curve->bubble = argument_array(held, bubble, "a curve's bubble", NPY_DOUBLE, 2, per_interval);
    if (!curve->bubble || argument_check_sizes(per_interval[1], 0) < 0)
        return -1;
    if (per_interval[0] < 1 || curve->stages < 2 || curve->stages > TBVP_MAX_STAGES) {
        PyErr_Format(PyExc_ValueError,
                     "a curve needs an interval and 2 to %d stages, but has %zd and %d",
                     TBVP_MAX_STAGES, per_interval[0], curve->stages);
        return -1;
    }
    curve->intervals = (size_t)per_interval[0];
    curve->n = (int)per_interval[1];

    npy_intp per_point[] = {per_interval[0] * (curve->stages - 1) + 1, curve->n};
    if (!(curve->x = argument_array(held, x, "a curve's x", NPY_DOUBLE, 1, per_point)) ||
        !(curve->x_low =
              argument_array(held, x_low, "a curve's x_low", NPY_DOUBLE, 1, per_point)) ||
        !(curve->y = argument_array(held, y, "a curve's y", NPY_DOUBLE, 2, per_point)) ||
        !(curve->axis = argument_array(held, axis, "a curve's axis", NPY_INT32, 1, per_interval)) ||
        !(curve->map = argument_array(held, flip, "a curve's flip", NPY_UINT8, 2, per_interval)))
        return -1;
    curve->centre = NULL;
    per_interval[1] = 2;
    if (centre != Py_None && !(curve->centre = argument_array(held, centre, "a curve's centre",
                                                              NPY_DOUBLE, 2, per_interval)))
        return -1;
    return argument_check_axes(curve->n, curve->intervals, curve->axis);
}
