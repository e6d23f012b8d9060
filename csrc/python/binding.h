/* What the files of the binding share. Unless it says otherwise, a function here needs the GIL,
 * and fails by returning NULL or -1 with a Python exception set. */
#ifndef TBVP_BINDING_H
#define TBVP_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL tbvp_numpy_api
#ifndef BINDING_IMPORTS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>

#include "tbvp.h"

/* lapack.c */

int lapack_import(void);
tbvp_lapack lapack_table(void);
/* Whether a routine in this thread has declined to run, for want of address space, since the last
 * time of asking. Needs no GIL. */
bool lapack_declined(void);

/* spares.c: opening and closing need the GIL. A NULL shelf is valid, and keeps nothing. */

typedef struct spare_shelf spare_shelf;

spare_shelf *spares_open(void);
void spares_close(spare_shelf *shelf);
/* The block goes back with the same shelf and size, or else to PyMem_RawFree. */
void *spares_allocate(spare_shelf *shelf, size_t bytes);
void spares_release(spare_shelf *shelf, void *memory, size_t bytes);

/* memory.c: these need no GIL and set no exception, except memory_to_array and the hooks. */

typedef struct {
    size_t live;    /* bytes */
    size_t budget;  /* for `live`; 0 until the machine has been asked */
    size_t looked;  /* `live` when it was last asked */
    size_t refused; /* what `live` would have been after the request that failed */
    spare_shelf *spares;
} memory_account;

void *memory_allocate(memory_account *account, size_t bytes);
void memory_release(memory_account *account, void *memory);
void memory_close(memory_account *account);
/* An array of the values in `memory`. It may take the block over, and then sets *taken. */
PyObject *memory_to_array(memory_account *account, void *memory, int type, int ndim,
                          const npy_intp *shape, bool *taken);
PyObject *py_fail_allocation(PyObject *module, PyObject *index);
PyObject *py_allocation_counts(PyObject *module, PyObject *unused);
PyObject *py_free_memory(PyObject *module, PyObject *root);

/* host.c: one call into the core. Only host_init and host_finish need the GIL. */

typedef struct {
    tbvp_host core;
    memory_account memory;
    PyObject *report;
    PyThreadState *released; /* NULL while this thread holds the GIL */
    double held_since;       /* the first poll since Python last ran, or 0 */
    double signals_checked;
    bool lapack_declined;
} python_host;

/* Adds the context variable `cancelled` to the module. */
int host_import(PyObject *module);
void host_init(python_host *host, PyObject *report);
void host_hold_gil(python_host *host);
void host_release_gil(python_host *host);
int host_poll(void *context);
/* Takes the GIL back and turns a negative status into an exception. */
int host_finish(python_host *host, tbvp_status status);

/* arguments.c: arrays that Python passes in. */

#define ANY_LENGTH (-1)
#define MAX_HELD_ARRAYS 12

/* Keeps arrays alive while C reads them. */
typedef struct {
    int count;
    PyArrayObject *arrays[MAX_HELD_ARRAYS];
} held_arrays;

/* C-contiguous data of the given type and shape; each ANY_LENGTH is replaced by what came. */
void *argument_array(held_arrays *held, PyObject *object, const char *name, int type, int ndim,
                     npy_intp *shape);
int argument_curve(held_arrays *held, PyObject *object, tbvp_curve *curve);
int argument_check_axes(int n, size_t count, const int32_t *axis);
int argument_check_flips(int n, size_t count, const int32_t *axis, const uint8_t *flip);
int argument_check_sizes(npy_intp n, npy_intp np);
void arguments_release(held_arrays *held);

/* returned.c: values that callbacks give back. */

typedef struct {
    const char *name;    /* such as "fun's result" */
    const char *meaning; /* of the shape, for messages */
    int ndim;
    npy_intp shape[3];
    npy_intp steps[3];   /* between neighbours in the output, in doubles */
    bool may_be_flat;    /* axes of length 1 may come or go, or all be run together */
    npy_intp mesh_nodes; /* of the initial mesh, if the last axis counts points; otherwise 0 */
} expected_array;

int returned_read(PyObject *value, const expected_array *expected, double *out);
/* A tuple of exactly `count` parts, which `form` names. */
PyObject *returned_parts(PyObject *value, const char *name, Py_ssize_t count, const char *form);

/* diagnosis.c: messages for what callbacks get wrong. */

void diagnose_shape(PyObject *value, const expected_array *expected);
/* The pending exception, which is then no longer pending, and the reverse, which consumes it. */
PyObject *exception_take(void);
void exception_restore(PyObject *exception);
/* Adds a note to the pending exception if a common mistake in a vectorised callback explains it. */
void diagnose_exception(npy_intp mesh_nodes, npy_intp points);

/* python_callbacks.c and compiled_callbacks.c: the functions of a tbvp_problem, whose context is
 * a `callbacks`. They take or release the GIL as they need. */

typedef struct {
    PyObject *callable; /* beside a `function`, repeats a call that aborts, to raise the cause */
    void (*function)(void); /* NULL unless compiled */
    void *user_data;
} callback;

/* The room in `stack` before args: one for vectorcall's own use, then up to three arrays. */
#define STACK_ROOM 4

typedef struct {
    python_host *host;
    int n, np;
    npy_intp ends; /* the values in each of ya and yb: n for each region */
    npy_intp mesh_nodes;
    callback fun, bc, fun_jac, bc_jac;
    PyObject *strategy;
    PyObject **stack; /* [STACK_ROOM + arg_count] */
    size_t arg_count;
    double *scratch; /* [3n + np]: what compiled callbacks see instead of the core's memory */
} callbacks;

int python_fun(void *context, size_t count, const double *x, const double *y, const double *p,
               double *f);
int python_fun_jac(void *context, size_t count, const double *x, const double *y, const double *p,
                   double *dfdy, double *dfdp);
int python_bc(void *context, const double *ya, const double *yb, const double *p, double *residual);
int python_bc_jac(void *context, const double *ya, const double *yb, const double *p, double *dya,
                  double *dyb, double *dp);
int python_strategy(void *context, size_t nodes, const double *x, const double *y, const double *f,
                    int32_t *axis, uint8_t *flip);

int compiled_fun(void *context, size_t count, const double *x, const double *y, const double *p,
                 double *f);
int compiled_fun_jac(void *context, size_t count, const double *x, const double *y, const double *p,
                     double *dfdy, double *dfdp);
int compiled_bc(void *context, const double *ya, const double *yb, const double *p,
                double *residual);
int compiled_bc_jac(void *context, const double *ya, const double *yb, const double *p, double *dya,
                    double *dyb, double *dp);
PyObject *py_read_capsule(PyObject *module, PyObject *capsule);

/* call.c: what an entry point needs to run the core on the user's problem. It points into itself,
 * and borrows from the records, which must outlive it. */

typedef struct {
    python_host host;
    held_arrays held;
    callbacks callbacks;
    PyObject *args;
    tbvp_problem problem;
    tbvp_settings settings;
    tbvp_curve guess;
    const double *p;
} core_call;

/* `problem` and `settings` are tuples. A failure leaves nothing to close. After a success the GIL
 * may be released: run the core, then host_finish, and call_close last. */
int call_open(core_call *call, PyObject *problem, PyObject *settings, PyObject *guess, PyObject *p,
              PyObject *report);
void call_close(core_call *call);

/* outcome.c: may take over arrays of the solution, and sets those to NULL. */

PyObject *outcome_build(memory_account *account, tbvp_status status, tbvp_solution *solution,
                        int np);

/* solve.c, linear.c, polyline.c, outline.c and kernels.c: the module's functions, as in
 * tbvp/_core.pyi. */

PyObject *py_solve(PyObject *module, PyObject *arguments);
PyObject *py_linearise(PyObject *module, PyObject *arguments);
PyObject *py_linear_step(PyObject *module, PyObject *arguments);
PyObject *py_linear_force(PyObject *module, PyObject *arguments);
PyObject *py_linear_move(PyObject *module, PyObject *arguments);
PyObject *py_linear_change(PyObject *module, PyObject *arguments);
PyObject *py_linear_sign(PyObject *module, PyObject *capsule);
PyObject *py_polyline(PyObject *module, PyObject *arguments);
PyObject *py_evaluate(PyObject *module, PyObject *arguments);
PyObject *py_outline(PyObject *module, PyObject *arguments);
PyObject *py_locate(PyObject *module, PyObject *arguments);
PyObject *py_trace(PyObject *module, PyObject *arguments);
PyObject *py_transform(PyObject *module, PyObject *arguments);
PyObject *py_solve_blocks(PyObject *module, PyObject *arguments);

static inline void *array_data(PyObject *array) {
    return PyArray_DATA((PyArrayObject *)array);
}

#endif
