/* Calls compiled callbacks a point at a time, without the GIL and on copies of their inputs. */
#include "binding.h"

#include <math.h>

typedef int fun_pointer(double x, double *y, double *p, double *f, void *user_data);
typedef int fun_jac_pointer(double x, double *y, double *p, double *dfdy, double *dfdp,
                            void *user_data);
typedef int bc_pointer(double *ya, double *yb, double *p, double *residual, void *user_data);
typedef int bc_jac_pointer(double *ya, double *yb, double *p, double *dya, double *dyb, double *dp,
                           void *user_data);

/* Keeps Ctrl-C prompt with a slow callback, while reading the clock costs a fast one little. */
enum { POINTS_PER_POLL = 64 };

static void fill(double *values, size_t count, double value) {
    for (size_t i = 0; i < count; i++)
        values[i] = value;
}

/* Copies `values` to the scratch space at `offset`. */
static double *lend(const callbacks *self, size_t offset, const double *values, size_t count) {
    /* volatile keeps this a loop: for a few values, a call of memcpy costs more than the copy. */
    const volatile double *from = values;
    double *copy = self->scratch + offset;
    for (size_t i = 0; i < count; i++)
        copy[i] = from[i];
    return copy;
}

/* Somewhere valid for derivatives by parameters to point when there are none. */
static double *unused_output(const callbacks *self) {
    return self->scratch + 2 * (size_t)self->n;
}

static int abort_solve(callbacks *self, const char *name, int code, const double *x) {
    host_hold_gil(self->host);
    PyObject *place = x ? PyFloat_FromDouble(*x) : NULL;
    if (place)
        PyErr_Format(PyExc_RuntimeError,
                     "the compiled `%s` returned %d at x = %R, which aborts the solve", name, code,
                     place);
    else
        PyErr_Format(PyExc_RuntimeError, "the compiled `%s` returned %d, which aborts the solve",
                     name, code);
    Py_XDECREF(place);
    return -1;
}

static bool interrupted(callbacks *self, size_t point) {
    return point % POINTS_PER_POLL == POINTS_PER_POLL - 1 && host_poll(self->host) != 0;
}

int compiled_fun(void *context, size_t count, const double *x, const double *y, const double *p,
                 double *f) {
    callbacks *self = context;
    fun_pointer *fun = (fun_pointer *)self->fun.function;
    size_t n = (size_t)self->n, np = (size_t)self->np;
    host_release_gil(self->host);
    fill(f, count * n, NAN); /* so that a value left unwritten shows */
    for (size_t i = 0; i < count; i++) {
        int code = fun(x[i], lend(self, 0, y + i * n, n), lend(self, 2 * n, p, np), f + i * n,
                       self->fun.user_data);
        if (code < 0)
            return self->fun.callable ? python_fun(self, count, x, y, p, f)
                                      : abort_solve(self, "fun", code, x + i);
        if (code > 0)
            fill(f + i * n, n, NAN);
        if (interrupted(self, i))
            return -1;
    }
    return 0;
}

int compiled_fun_jac(void *context, size_t count, const double *x, const double *y, const double *p,
                     double *dfdy, double *dfdp) {
    callbacks *self = context;
    fun_jac_pointer *fun_jac = (fun_jac_pointer *)self->fun_jac.function;
    size_t n = (size_t)self->n, np = (size_t)self->np;
    host_release_gil(self->host);
    fill(dfdy, count * n * n, 0);
    fill(dfdp, count * n * np, 0);
    for (size_t i = 0; i < count; i++) {
        double *by_y = dfdy + i * n * n, *by_p = np > 0 ? dfdp + i * n * np : unused_output(self);
        int code = fun_jac(x[i], lend(self, 0, y + i * n, n), lend(self, 2 * n, p, np), by_y, by_p,
                           self->fun_jac.user_data);
        if (code < 0)
            return self->fun_jac.callable ? python_fun_jac(self, count, x, y, p, dfdy, dfdp)
                                          : abort_solve(self, "fun_jac", code, x + i);
        if (code > 0) {
            fill(by_y, n * n, NAN);
            fill(by_p, n * np, NAN);
        }
        if (interrupted(self, i))
            return -1;
    }
    return 0;
}

int compiled_bc(void *context, const double *ya, const double *yb, const double *p,
                double *residual) {
    callbacks *self = context;
    bc_pointer *bc = (bc_pointer *)self->bc.function;
    size_t n = (size_t)self->n, np = (size_t)self->np;
    fill(residual, n + np, NAN);
    int code = bc(lend(self, 0, ya, n), lend(self, n, yb, n), lend(self, 2 * n, p, np), residual,
                  self->bc.user_data);
    if (code > 0)
        fill(residual, n + np, NAN);
    if (code >= 0)
        return 0;
    return self->bc.callable ? python_bc(self, ya, yb, p, residual)
                             : abort_solve(self, "bc", code, NULL);
}

int compiled_bc_jac(void *context, const double *ya, const double *yb, const double *p, double *dya,
                    double *dyb, double *dp) {
    callbacks *self = context;
    bc_jac_pointer *bc_jac = (bc_jac_pointer *)self->bc_jac.function;
    size_t n = (size_t)self->n, np = (size_t)self->np, rows = n + np;
    fill(dya, rows * n, 0);
    fill(dyb, rows * n, 0);
    fill(dp, rows * np, 0);
    int code = bc_jac(lend(self, 0, ya, n), lend(self, n, yb, n), lend(self, 2 * n, p, np), dya,
                      dyb, np > 0 ? dp : unused_output(self), self->bc_jac.user_data);
    if (code > 0) {
        fill(dya, rows * n, NAN);
        fill(dyb, rows * n, NAN);
        fill(dp, rows * np, NAN);
    }
    if (code >= 0)
        return 0;
    return self->bc_jac.callable ? python_bc_jac(self, ya, yb, p, dya, dyb, dp)
                                 : abort_solve(self, "bc_jac", code, NULL);
}

PyObject *py_read_capsule(PyObject *Py_UNUSED(module), PyObject *capsule) {
    if (!PyCapsule_CheckExact(capsule))
        return PyErr_Format(PyExc_TypeError, "expected a capsule, not %s",
                            Py_TYPE(capsule)->tp_name);
    const char *name = PyCapsule_GetName(capsule);
    return Py_BuildValue("sNN", name ? name : "",
                         PyLong_FromVoidPtr(PyCapsule_GetPointer(capsule, name)),
                         PyLong_FromVoidPtr(PyCapsule_GetContext(capsule)));
}
