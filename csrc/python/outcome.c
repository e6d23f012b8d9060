/* Turns the core's solution into the fields of Outcome, in tbvp/_results/outcome.py. */
#include "binding.h"

#include <math.h>

enum { X, X_LOW, Y, BUBBLE, AXIS, FLIP, CENTRE, P, ERROR, RESIDUAL, ARRAY_COUNT };

static PyObject *build_work(const tbvp_work *work) {
    return Py_BuildValue("nnnnnnnn", (Py_ssize_t)work->fun_calls, (Py_ssize_t)work->fun_points,
                         (Py_ssize_t)work->jacobians, (Py_ssize_t)work->bc_calls,
                         (Py_ssize_t)work->factorizations, (Py_ssize_t)work->newton_steps,
                         (Py_ssize_t)work->meshes, (Py_ssize_t)work->continuation_steps);
}

/* NaN if there is no estimate, or if any interval's is NaN. */
static double largest_error(const tbvp_solution *solution) {
    if (!solution->error)
        return NAN;
    double largest = solution->error[0];
    for (size_t i = 1; i < solution->curve.intervals && !isnan(largest); i++)
        if (!(solution->error[i] <= largest))
            largest = solution->error[i];
    return largest;
}

static int build_arrays(memory_account *account, tbvp_solution *solution, int np,
                        PyObject **arrays) {
    tbvp_curve *curve = &solution->curve;
    npy_intp intervals = (npy_intp)curve->intervals, points = intervals * (curve->stages - 1) + 1;
    struct {
        void *memory; /* NULL once an array owns it */
        int type, ndim;
        npy_intp shape[2];
    } fields[ARRAY_COUNT] = {
        [X] = {curve->x, NPY_DOUBLE, 1, {points}},
        [X_LOW] = {curve->x_low, NPY_DOUBLE, 1, {points}},
        [Y] = {curve->y, NPY_DOUBLE, 2, {points, curve->n}},
        [BUBBLE] = {curve->bubble, NPY_DOUBLE, 2, {intervals, curve->n}},
        [AXIS] = {curve->axis, NPY_INT32, 1, {intervals}},
        [FLIP] = {curve->map, NPY_UINT8, 2, {intervals, curve->n}},
        [CENTRE] = {curve->centre, NPY_DOUBLE, 2, {intervals, 2}},
        [P] = {solution->p, NPY_DOUBLE, 1, {np}},
        [ERROR] = {solution->error, NPY_DOUBLE, 1, {intervals}},
        [RESIDUAL] = {solution->residual, NPY_DOUBLE, 1, {intervals}},
    };
    int status = 0;
    for (int i = 0; i < ARRAY_COUNT && status == 0; i++) {
        bool taken = false;
        if (!fields[i].memory && fields[i].shape[0] > 0)
            arrays[i] = Py_NewRef(Py_None);
        else
            arrays[i] = memory_to_array(account, fields[i].memory, fields[i].type, fields[i].ndim,
                                        fields[i].shape, &taken);
        if (taken)
            fields[i].memory = NULL;
        status = arrays[i] ? 0 : -1;
    }
    curve->x = fields[X].memory;
    curve->x_low = fields[X_LOW].memory;
    curve->y = fields[Y].memory;
    curve->bubble = fields[BUBBLE].memory;
    curve->axis = fields[AXIS].memory;
    curve->map = fields[FLIP].memory;
    curve->centre = fields[CENTRE].memory;
    solution->p = fields[P].memory;
    solution->error = fields[ERROR].memory;
    solution->residual = fields[RESIDUAL].memory;
    return status;
}

PyObject *outcome_build(memory_account *account, tbvp_status status, tbvp_solution *solution,
                        int np) {
    PyObject *arrays[ARRAY_COUNT] = {0}, *outcome = NULL;
    double error = largest_error(solution);
    if (build_arrays(account, solution, np, arrays) == 0)
        /* clang-format off */
        outcome = Py_BuildValue(
            "(i (iOOOOOOO) O O d O d O i O d d i O N)",
            (int)status,
            solution->curve.stages, arrays[X], arrays[X_LOW], arrays[Y], arrays[BUBBLE],
            arrays[AXIS], arrays[FLIP], arrays[CENTRE],
            arrays[P],
            arrays[ERROR],
            error,
            arrays[RESIDUAL],
            solution->bc_residual,
            solution->continued ? Py_True : Py_False,
            (int)solution->finding,
            solution->jacobians_rejected ? Py_True : Py_False,
            solution->reached,
            solution->trouble_x,
            solution->trouble_component,
            solution->trouble_in_bc ? Py_True : Py_False,
            build_work(&solution->work));
    /* clang-format on */
    for (int i = 0; i < ARRAY_COUNT; i++)
        Py_XDECREF(arrays[i]);
    return outcome;
}
