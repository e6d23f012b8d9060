/* _core.solve: from Python's arguments to the core's structs, and back. */
#include "binding.h"

typedef struct {
    python_host host;
    held_arrays held;
    callbacks callbacks;
    tbvp_problem problem;
    tbvp_settings settings;
    tbvp_curve guess;
    const double *p;
} solve_call;

static int read_callback(PyObject *object, const char *name, bool optional, callback *out) {
    if (object == Py_None && optional)
        return 0;
    if (PyCallable_Check(object)) {
        out->callable = object;
        return 0;
    }
    unsigned long long function;
    PyObject *data;
    if (!PyTuple_CheckExact(object) ||
        !PyArg_ParseTuple(object, "KO|O", &function, &data, &out->callable) || !function) {
        PyErr_Format(PyExc_TypeError, "`%s` must be callable, but is a %s", name,
                     Py_TYPE(object)->tp_name);
        return -1;
    }
    out->function = (void (*)(void))(uintptr_t)function;
    out->user_data = PyArray_Check(data) ? array_data(data) : PyLong_AsVoidPtr(data);
    return PyErr_Occurred() ? -1 : 0;
}

static int read_problem(solve_call *call, PyObject *guess, PyObject *p, PyObject *singular) {
    tbvp_problem *problem = &call->problem;
    callbacks *user = &call->callbacks;
    npy_intp np = ANY_LENGTH;
    if (argument_curve(&call->held, guess, &call->guess) < 0 ||
        argument_check_flips(call->guess.n, call->guess.intervals, call->guess.axis,
                             call->guess.map) < 0)
        return -1;
    call->p = argument_array(&call->held, p, "p", NPY_DOUBLE, 1, &np);
    if (!call->p || argument_check_sizes(call->guess.n, np) < 0)
        return -1;

    user->host = &call->host;
    user->n = problem->n = call->guess.n;
    user->np = problem->np = (int)np;
    user->mesh_nodes = (npy_intp)call->guess.intervals + 1;
    problem->context = user;
    problem->fun = user->fun.function ? compiled_fun : python_fun;
    problem->bc = user->bc.function ? compiled_bc : python_bc;
    if (user->fun_jac.callable || user->fun_jac.function)
        problem->fun_jac = user->fun_jac.function ? compiled_fun_jac : python_fun_jac;
    if (user->bc_jac.callable || user->bc_jac.function)
        problem->bc_jac = user->bc_jac.function ? compiled_bc_jac : python_bc_jac;

    if (singular == Py_None)
        return 0;
    PyObject *matrix, *limit;
    npy_intp square[] = {problem->n, problem->n};
    if (!PyArg_Parse(singular, "(OO):singular", &matrix, &limit))
        return -1;
    problem->singular = argument_array(&call->held, matrix, "S", NPY_DOUBLE, 2, square);
    if (problem->singular)
        problem->singular_limit =
            argument_array(&call->held, limit, "pinv(I - S)", NPY_DOUBLE, 2, square);
    return problem->singular_limit ? 0 : -1;
}

static int read_settings(solve_call *call, PyObject *atol, PyObject *strategy, PyObject *refine) {
    tbvp_settings *settings = &call->settings;
    npy_intp n = call->problem.n;
    settings->atol = argument_array(&call->held, atol, "atol", NPY_DOUBLE, 1, &n);
    if (!settings->atol)
        return -1;
    if (settings->stages < 0 || settings->stages == 1 || settings->stages > TBVP_MAX_STAGES) {
        PyErr_Format(PyExc_ValueError, "stages must be 0 or from 2 to %d, but is %d",
                     TBVP_MAX_STAGES, settings->stages);
        return -1;
    }
    if (PyBool_Check(strategy)) {
        settings->strategy = strategy == Py_True ? TBVP_CHARTS_AUTO : TBVP_CHARTS_IDENTITY;
    } else {
        settings->strategy = TBVP_CHARTS_CALLBACK;
        settings->choose_charts = python_strategy;
        call->callbacks.strategy = strategy;
    }
    if (PyBool_Check(refine)) {
        settings->refinement = refine == Py_True ? TBVP_MESH_ADAPTIVE : TBVP_MESH_FIXED;
        return 0;
    }
    settings->refinement = TBVP_MESH_PAPER;
    return PyArg_Parse(refine, "(ddd):refine", &settings->paper_rule.bound,
                       &settings->paper_rule.h_min, &settings->paper_rule.h_max)
               ? 0
               : -1;
}

static PyObject *run(solve_call *call, PyObject *args) {
    python_host *host = &call->host;
    callbacks *user = &call->callbacks;
    size_t scratch_length = 3 * (size_t)user->n + (size_t)user->np;
    host->memory.spares = spares_open();
    user->arg_count = (size_t)PyTuple_GET_SIZE(args);
    user->stack =
        memory_allocate(&host->memory, (STACK_ROOM + user->arg_count) * sizeof(PyObject *));
    user->scratch = memory_allocate(&host->memory, scratch_length * sizeof(double));

    tbvp_solution solution = {0};
    tbvp_status status = TBVP_NO_MEMORY;
    if (user->stack && user->scratch) {
        for (size_t i = 0; i < user->arg_count; i++)
            user->stack[STACK_ROOM + i] = PyTuple_GET_ITEM(args, i);
        if (user->fun.function)
            host_release_gil(host);
        status = tbvp_solve(&host->core, &call->problem, &call->settings, &call->guess, call->p,
                            &solution);
    }
    PyObject *outcome = NULL;
    if (host_finish(host, status) == 0)
        outcome = outcome_build(&host->memory, status, &solution, user->np);
    if (status >= TBVP_OK)
        tbvp_solution_free(&host->core, &solution);
    memory_release(&host->memory, user->scratch);
    memory_release(&host->memory, user->stack);
    spares_close(host->memory.spares);
    return outcome;
}

PyObject *py_solve(PyObject *Py_UNUSED(module), PyObject *arguments) {
    solve_call call = {0};
    tbvp_settings *settings = &call.settings;
    callbacks *user = &call.callbacks;
    PyObject *fun, *bc, *fun_jac, *bc_jac, *args, *guess, *p, *singular, *atol, *node_limit;
    PyObject *strategy, *refine, *report;
    int continuation;
    if (!PyArg_ParseTuple(arguments, "OOOOO!OOOdOdOiOOpO:solve", &fun, &bc, &fun_jac, &bc_jac,
                          &PyTuple_Type, &args, &guess, &p, &singular, &settings->tol, &atol,
                          &settings->bc_tol, &node_limit, &settings->stages, &strategy, &refine,
                          &continuation, &report))
        return NULL;
    Py_ssize_t max_nodes = PyNumber_AsSsize_t(node_limit, NULL); /* clips a huge integer */
    if (max_nodes == -1 && PyErr_Occurred())
        return NULL;
    settings->max_nodes = max_nodes > 0 ? (size_t)max_nodes : 0;
    settings->continuation = continuation;
    host_init(&call.host, report);

    PyObject *outcome = NULL;
    if (read_callback(fun, "fun", false, &user->fun) == 0 &&
        read_callback(bc, "bc", false, &user->bc) == 0 &&
        read_callback(fun_jac, "fun_jac", true, &user->fun_jac) == 0 &&
        read_callback(bc_jac, "bc_jac", true, &user->bc_jac) == 0 &&
        read_problem(&call, guess, p, singular) == 0 &&
        read_settings(&call, atol, strategy, refine) == 0)
        outcome = run(&call, args);
    arguments_release(&call.held);
    return outcome;
}
