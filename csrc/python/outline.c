/* _core.outline: the points that straight lines need beside those of a mesh. */
#include "binding.h"

static PyObject *find(const tbvp_curve *curve, tbvp_outline wanted, npy_intp count, const double *x,
                      const double *y) {
    double *scratch = PyMem_New(double, (size_t)TBVP_OUTLINE_SCRATCH * curve->n + wanted.most);
    if (!scratch)
        return PyErr_NoMemory();
    double *added = scratch + (size_t)TBVP_OUTLINE_SCRATCH * curve->n;
    size_t found;
    /* The deviation goes as the square of the spacing, so each round saves half of the points. */
    while ((found = tbvp_curve_outline(curve, &wanted, (size_t)count, x, y, scratch, added)) >
               wanted.most &&
           wanted.accuracy < 1)
        wanted.accuracy *= 4;
    npy_intp length = (npy_intp)(found < wanted.most ? found : wanted.most);
    PyObject *points = PyArray_SimpleNew(1, &length, NPY_DOUBLE);
    if (points)
        memcpy(array_data(points), added, (size_t)length * sizeof *added);
    PyMem_Free(scratch);
    return points;
}

PyObject *py_outline(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *curve_tuple, *mesh, *values, *atol, *points = NULL;
    tbvp_outline wanted;
    Py_ssize_t most;
    if (!PyArg_ParseTuple(arguments, "OOOddOn:outline", &curve_tuple, &mesh, &values,
                          &wanted.accuracy, &wanted.tol, &atol, &most))
        return NULL;
    held_arrays held = {0};
    tbvp_curve curve;
    if (argument_curve(&held, curve_tuple, &curve) == 0) {
        npy_intp shape[] = {ANY_LENGTH, curve.n};
        const double *x = argument_array(&held, mesh, "x", NPY_DOUBLE, 1, shape);
        const double *y = x ? argument_array(&held, values, "y", NPY_DOUBLE, 2, shape) : NULL;
        wanted.atol = y ? argument_array(&held, atol, "atol", NPY_DOUBLE, 1, shape + 1) : NULL;
        /* Far more than any polynomial needs, and a bound on the memory. */
        const size_t ample = 256 * curve.intervals * (size_t)curve.stages;
        wanted.most = most < 0 ? 0 : (size_t)most < ample ? (size_t)most : ample;
        if (wanted.atol)
            points = find(&curve, wanted, shape[0], x, y);
    }
    arguments_release(&held);
    return points;
}
