/* From Python's records to the core's structs, for any entry point that calls the user's code. */
#include "binding.h"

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

static int read_callbacks(core_call *call, PyObject *listed) {
    tbvp_problem *problem = &call->problem;
    callbacks *user = &call->callbacks;
    PyObject *fun, *bc, *fun_jac, *bc_jac;
    if (!PyArg_ParseTuple(listed, "OOOO:callbacks", &fun, &bc, &fun_jac, &bc_jac) ||
        read_callback(fun, "fun", false, &user->fun) < 0 ||
        read_callback(bc, "bc", false, &user->bc) < 0 ||
        read_callback(fun_jac, "fun_jac", true, &user->fun_jac) < 0 ||
        read_callback(bc_jac, "bc_jac", true, &user->bc_jac) < 0)
        return -1;
    problem->context = user;
    problem->fun = user->fun.function ? compiled_fun : python_fun;
    problem->bc = user->bc.function ? compiled_bc : python_bc;
    if (user->fun_jac.callable || user->fun_jac.function)
        problem->fun_jac = user->fun_jac.function ? compiled_fun_jac : python_fun_jac;
    if (user->bc_jac.callable || user->bc_jac.function)
        problem->bc_jac = user->bc_jac.function ? compiled_bc_jac : python_bc_jac;
    return 0;
}

static int read_guess(core_call *call, PyObject *guess, PyObject *p) {
    tbvp_curve *curve = &call->guess;
    npy_intp np = ANY_LENGTH;
    if (argument_curve(&call->held, guess, curve) < 0 ||
        argument_check_flips(curve->n, curve->intervals, curve->axis, curve->map) < 0)
        return -1;
    call->p = argument_array(&call->held, p, "p", NPY_DOUBLE, 1, &np);
    if (!call->p || argument_check_sizes(curve->n, np) < 0)
        return -1;
    call->callbacks.n = call->problem.n = curve->n;
    call->callbacks.np = call->problem.np = (int)np;
    call->callbacks.mesh_nodes = (npy_intp)curve->intervals + 1;
    return 0;
}

static int read_singular(core_call *call, PyObject *matrix) {
    tbvp_problem *problem = &call->problem;
    if (matrix == Py_None)
        return 0;
    npy_intp square[] = {problem->n, problem->n};
    problem->singular = argument_array(&call->held, matrix, "S", NPY_DOUBLE, 2, square);
    return problem->singular ? 0 : -1;
}

static int read_joints(core_call *call, PyObject *edges) {
    tbvp_problem *problem = &call->problem;
    npy_intp shape[] = {ANY_LENGTH, 2};
    call->callbacks.ends = problem->n;
    if (edges == Py_None)
        return 0;
    problem->edges = argument_array(&call->held, edges, "edges", NPY_DOUBLE, 2, shape);
    if (!problem->edges)
        return -1;
    if (call->guess.intervals <= 2 * (size_t)shape[0] || call->callbacks.bc.function ||
        call->callbacks.bc_jac.function) {
        PyErr_SetString(PyExc_ValueError, "joints need a Python `bc`, and a node on each edge");
        return -1;
    }
    problem->joints = (size_t)shape[0];
    call->callbacks.ends *= shape[0] + 1;
    return 0;
}

/* The record is Problem, of tbvp/_arguments/problem.py. */
static int read_problem(core_call *call, PyObject *record) {
    PyObject *listed, *matrix, *edges;
    if (!PyArg_ParseTuple(record, "O!O!OOi:Problem", &PyTuple_Type, &listed, &PyTuple_Type,
                          &call->args, &matrix, &edges, &call->problem.auxiliary) ||
        read_callbacks(call, listed) < 0 || read_joints(call, edges) < 0)
        return -1;
    return read_singular(call, matrix);
}

static void read_strategy(core_call *call, PyObject *strategy) {
    tbvp_settings *settings = &call->settings;
    if (PyBool_Check(strategy)) {
        settings->strategy = strategy == Py_True ? TBVP_CHARTS_AUTO : TBVP_CHARTS_IDENTITY;
        return;
    }
    settings->strategy = TBVP_CHARTS_CALLBACK;
    settings->choose_charts = python_strategy;
    call->callbacks.strategy = strategy;
}

static int read_refinement(tbvp_settings *settings, PyObject *refine) {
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

/* The record is Settings, of tbvp/_arguments/settings.py. */
static int read_settings(core_call *call, PyObject *record) {
    tbvp_settings *settings = &call->settings;
    PyObject *atol, *strategy, *refinement;
    Py_ssize_t max_nodes;
    int continuation;
    if (!PyArg_ParseTuple(record, "dOdnipOO:Settings", &settings->tol, &atol, &settings->bc_tol,
                          &max_nodes, &settings->stages, &continuation, &strategy, &refinement))
        return -1;
    settings->max_nodes = max_nodes > 0 ? (size_t)max_nodes : 0;
    settings->continuation = continuation;
    npy_intp n = call->problem.n;
    settings->atol = argument_array(&call->held, atol, "atol", NPY_DOUBLE, 1, &n);
    if (!settings->atol)
        return -1;
    if (settings->stages < 0 || settings->stages == 1 || settings->stages > TBVP_MAX_STAGES) {
        PyErr_Format(PyExc_ValueError, "stages must be 0 or from 2 to %d, but is %d",
                     TBVP_MAX_STAGES, settings->stages);
        return -1;
    }
    read_strategy(call, strategy);
    return read_refinement(settings, refinement);
}

static int allocate_for_callbacks(core_call *call) {
    memory_account *memory = &call->host.memory;
    callbacks *user = &call->callbacks;
    size_t scratch_length = 3 * (size_t)user->n + (size_t)user->np;
    user->arg_count = (size_t)PyTuple_GET_SIZE(call->args);
    user->stack = memory_allocate(memory, (STACK_ROOM + user->arg_count) * sizeof(PyObject *));
    user->scratch = memory_allocate(memory, scratch_length * sizeof(double));
    if (!user->stack || !user->scratch)
        return host_finish(&call->host, TBVP_NO_MEMORY);
    for (size_t i = 0; i < user->arg_count; i++)
        user->stack[STACK_ROOM + i] = PyTuple_GET_ITEM(call->args, i);
    return 0;
}

int call_open(core_call *call, PyObject *problem, PyObject *settings, PyObject *guess, PyObject *p,
              PyObject *report) {
    *call = (core_call){.callbacks.host = &call->host};
    host_init(&call->host, report);
    call->host.memory.spares = spares_open();
    if (read_guess(call, guess, p) < 0 || read_problem(call, problem) < 0 ||
        read_settings(call, settings) < 0 || allocate_for_callbacks(call) < 0) {
        call_close(call);
        return -1;
    }
    if (call->callbacks.fun.function)
        host_release_gil(&call->host);
    return 0;
}

void call_close(core_call *call) {
    memory_account *memory = &call->host.memory;
    memory_release(memory, call->callbacks.scratch);
    memory_release(memory, call->callbacks.stack);
    memory_close(memory);
    arguments_release(&call->held);
}
