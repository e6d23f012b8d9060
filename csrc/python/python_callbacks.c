/* Calls Python callbacks with SciPy's shapes. Each call gets new arrays, to keep or change. */
#include "binding.h"

#include <math.h>
#include <string.h>

/* After a call on this many values, the core has enough to do to be worth giving up the GIL. */
static const size_t large_batch = 4096;

static PyObject *new_vector(npy_intp length, const double *values) {
    PyObject *array = PyArray_SimpleNew(1, &length, NPY_DOUBLE);
    if (array)
        memcpy(array_data(array), values, (size_t)length * sizeof *values);
    return array;
}

static inline void transpose(npy_intp count, npy_intp n, const double *values,
                             double *restrict rows) {
    for (npy_intp k = 0; k < n; k++)
        for (npy_intp i = 0; i < count; i++)
            rows[k * count + i] = values[i * n + k];
}

/* values[count][n] -> an array of shape (n, count) */
static PyObject *new_transpose(npy_intp count, npy_intp n, const double *values) {
    PyObject *array = PyArray_SimpleNew(2, ((npy_intp[]){n, count}), NPY_DOUBLE);
    if (!array)
        return NULL;
    double *rows = array_data(array);
    if (n == 2) /* which the compiler can then vectorise */
        transpose(count, 2, values, rows);
    else
        transpose(count, n, values, rows);
    return array;
}

/* callable(first, second, [p,] *args). Consumes the two arrays; `second` is NULL if either is. */
static PyObject *call(callbacks *self, PyObject *callable, PyObject *first, PyObject *second,
                      const double *p) {
    size_t arrays = self->np > 0 ? 3 : 2;
    PyObject **stack = self->stack + STACK_ROOM - arrays;
    PyObject *parameters = second && self->np > 0 ? new_vector(self->np, p) : NULL;
    PyObject *result = NULL;
    if (second && (parameters || self->np == 0)) {
        stack[0] = first;
        stack[1] = second;
        if (parameters)
            stack[2] = parameters;
        size_t count = (arrays + self->arg_count) | PY_VECTORCALL_ARGUMENTS_OFFSET;
        result = PyObject_Vectorcall(callable, stack, count, NULL);
    }
    Py_XDECREF(first);
    Py_XDECREF(second);
    Py_XDECREF(parameters);
    return result;
}

static PyObject *call_on_points(callbacks *self, PyObject *callable, npy_intp count,
                                const double *x, const double *y, const double *p) {
    host_hold_gil(self->host);
    PyObject *points = new_vector(count, x);
    PyObject *values = points ? new_transpose(count, self->n, y) : NULL;
    PyObject *result = call(self, callable, points, values, p);
    if (!result)
        diagnose_exception(self->mesh_nodes, count);
    return result;
}

static PyObject *call_on_ends(callbacks *self, PyObject *callable, const double *ya,
                              const double *yb, const double *p) {
    host_hold_gil(self->host);
    PyObject *left = new_vector(self->ends, ya);
    PyObject *right = left ? new_vector(self->ends, yb) : NULL;
    return call(self, callable, left, right, p);
}

static int finish_batch(callbacks *self, size_t count, int status) {
    if (count * (size_t)self->n >= large_batch)
        host_release_gil(self->host);
    return status;
}

/* Whether fun raises at the points that rise, each of the others being left out or, with `repeat`,
 * replaced by the last that rose. Leaves no exception but one such as KeyboardInterrupt. */
static bool raises_on_rising(callbacks *self, size_t count, const double *x, const double *y,
                             const double *p, bool repeat) {
    const size_t n = (size_t)self->n;
    double *some_x = PyMem_Malloc(count * (n + 1) * sizeof *some_x);
    if (!some_x)
        return !repeat;
    double *some_y = some_x + count;
    size_t kept = 0;
    for (size_t i = 0, last = 0; i < count; i++) {
        last = x[i] > x[last] ? i : last;
        if (last == i || repeat) {
            some_x[kept] = x[last];
            memcpy(some_y + kept++ * n, y + last * n, n * sizeof *y);
        }
    }
    PyObject *result = call_on_points(self, self->fun.callable, (npy_intp)kept, some_x, some_y, p);
    PyMem_Free(some_x);
    Py_XDECREF(result);
    if (!result && PyErr_ExceptionMatches(PyExc_Exception))
        PyErr_Clear();
    return !result;
}

/* Drops the pending exception if its cause is an x that does not rise, as in a spline over x. */
static bool forgive_repeated_x(callbacks *self, size_t count, const double *x, const double *y,
                               const double *p) {
    size_t rising = 1;
    while (rising < count && x[rising] > x[rising - 1])
        rising++;
    if (rising >= count || !PyErr_ExceptionMatches(PyExc_Exception))
        return false;
    PyObject *exception = exception_take();
    const bool forgiven = !raises_on_rising(self, count, x, y, p, false) &&
                          raises_on_rising(self, count, x, y, p, true);
    if (forgiven || PyErr_Occurred())
        Py_DECREF(exception);
    else
        exception_restore(exception);
    return !PyErr_Occurred();
}

int python_fun(void *context, size_t count, const double *x, const double *y, const double *p,
               double *f) {
    callbacks *self = context;
    PyObject *result = call_on_points(self, self->fun.callable, (npy_intp)count, x, y, p);
    if (!result) {
        /* NaN makes the core change to points that rise. */
        for (size_t i = 0; i < count * (size_t)self->n; i++)
            f[i] = NAN;
        return forgive_repeated_x(self, count, x, y, p) ? 0 : -1;
    }
    expected_array expected = {
        .name = "the value that `fun` returns",
        .meaning = "a row for each equation and a column for each x",
        .ndim = 2,
        .shape = {self->n, (npy_intp)count},
        .steps = {1, self->n},
        .mesh_nodes = self->mesh_nodes,
    };
    int status = returned_read(result, &expected, f);
    Py_DECREF(result);
    return finish_batch(self, count, status);
}

static int read_fun_jacobian(const callbacks *self, PyObject *value, const char *name,
                             npy_intp columns, size_t count, double *out) {
    expected_array expected = {
        .name = name,
        .meaning = "a matrix for each x along the last axis",
        .ndim = 3,
        .shape = {self->n, columns, (npy_intp)count},
        .steps = {columns, 1, self->n * columns},
        .mesh_nodes = self->mesh_nodes,
    };
    return returned_read(value, &expected, out);
}

int python_fun_jac(void *context, size_t count, const double *x, const double *y, const double *p,
                   double *dfdy, double *dfdp) {
    callbacks *self = context;
    PyObject *result = call_on_points(self, self->fun_jac.callable, (npy_intp)count, x, y, p);
    if (result && self->np > 0)
        Py_SETREF(result, returned_parts(result, "`fun_jac`", 2, "(df_dy, df_dp)"));
    if (!result)
        return -1;
    int status = read_fun_jacobian(self, self->np > 0 ? PyTuple_GET_ITEM(result, 0) : result,
                                   "the df_dy that `fun_jac` returns", self->n, count, dfdy);
    if (status == 0 && self->np > 0)
        status = read_fun_jacobian(self, PyTuple_GET_ITEM(result, 1),
                                   "the df_dp that `fun_jac` returns", self->np, count, dfdp);
    Py_DECREF(result);
    return finish_batch(self, count, status);
}

int python_bc(void *context, const double *ya, const double *yb, const double *p,
              double *residual) {
    callbacks *self = context;
    PyObject *result = call_on_ends(self, self->bc.callable, ya, yb, p);
    if (!result)
        return -1;
    expected_array expected = {
        .name = "the value that `bc` returns",
        .meaning = "one boundary condition for each equation and unknown parameter",
        .ndim = 1,
        .shape = {self->ends + self->np},
        .steps = {1},
    };
    int status = returned_read(result, &expected, residual);
    Py_DECREF(result);
    return status;
}

int python_bc_jac(void *context, const double *ya, const double *yb, const double *p, double *dya,
                  double *dyb, double *dp) {
    static const char *const names[] = {"the dbc_dya that `bc_jac` returns",
                                        "the dbc_dyb that `bc_jac` returns",
                                        "the dbc_dp that `bc_jac` returns"};
    callbacks *self = context;
    int parts = self->np > 0 ? 3 : 2;
    const char *form = self->np > 0 ? "(dbc_dya, dbc_dyb, dbc_dp)" : "(dbc_dya, dbc_dyb)";
    PyObject *result = call_on_ends(self, self->bc_jac.callable, ya, yb, p);
    if (result)
        Py_SETREF(result, returned_parts(result, "`bc_jac`", parts, form));
    if (!result)
        return -1;
    double *outputs[] = {dya, dyb, dp};
    int status = 0;
    for (int part = 0; part < parts && status == 0; part++) {
        npy_intp columns = part < 2 ? self->ends : self->np;
        expected_array expected = {
            .name = names[part],
            .meaning = "a row for each boundary condition",
            .ndim = 2,
            .shape = {self->ends + self->np, columns},
            .steps = {columns, 1},
            .may_be_flat = true, /* SciPy ravels these */
        };
        status = returned_read(PyTuple_GET_ITEM(result, part), &expected, outputs[part]);
    }
    Py_DECREF(result);
    return status;
}

static int read_charts(PyObject *parts, int n, size_t intervals, int32_t *axis, uint8_t *flip) {
    held_arrays held = {0};
    npy_intp shape[] = {(npy_intp)intervals, n};
    const int32_t *axes =
        argument_array(&held, PyTuple_GET_ITEM(parts, 0), "a strategy's axis", NPY_INT32, 1, shape);
    const uint8_t *flips = axes ? argument_array(&held, PyTuple_GET_ITEM(parts, 1),
                                                 "a strategy's flip", NPY_UINT8, 2, shape)
                                : NULL;
    bool valid = flips && argument_check_axes(n, intervals, axes) == 0 &&
                 argument_check_flips(n, intervals, axes, flips) == 0;
    if (valid) {
        memcpy(axis, axes, intervals * sizeof *axis);
        memcpy(flip, flips, intervals * (size_t)n);
    }
    arguments_release(&held);
    return valid ? 0 : -1;
}

int python_strategy(void *context, size_t nodes, const double *x, const double *y, const double *f,
                    int32_t *axis, uint8_t *flip) {
    callbacks *self = context;
    host_hold_gil(self->host);
    PyObject *points = new_vector((npy_intp)nodes, x);
    PyObject *values = points ? new_transpose((npy_intp)nodes, self->n, y) : NULL;
    PyObject *slopes = values ? new_transpose((npy_intp)nodes, self->n, f) : NULL;
    PyObject *result =
        slopes ? PyObject_CallFunctionObjArgs(self->strategy, points, values, slopes, NULL) : NULL;
    Py_XDECREF(points);
    Py_XDECREF(values);
    Py_XDECREF(slopes);
    if (result)
        Py_SETREF(result, returned_parts(result, "a strategy", 2, "(axis, flip)"));
    if (!result)
        return -1;
    int status = read_charts(result, self->n, nodes - 1, axis, flip);
    Py_DECREF(result);
    return finish_batch(self, nodes, status);
}
