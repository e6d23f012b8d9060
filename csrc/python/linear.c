/* A linearisation and its factors, kept in a capsule. */
#include "binding.h"

#include "linearisation.h"

static const char capsule_name[] = "tbvp.linearisation";

typedef struct {
    core_call call;
    PyObject *records; /* which the call borrows from */
    tbvp_linearisation linear;
    bool busy; /* the GIL is let go during a step */
} held_factors;

static void discard(held_factors *held) {
    tbvp_linearisation_free(&held->linear);
    call_close(&held->call);
    Py_DECREF(held->records);
    PyMem_Free(held);
}

static void discard_capsule(PyObject *capsule) {
    discard(PyCapsule_GetPointer(capsule, capsule_name));
}

/* A converter for PyArg_ParseTuple. */
static int read_factors(PyObject *capsule, void *out) {
    held_factors *held = *(held_factors **)out = PyCapsule_GetPointer(capsule, capsule_name);
    if (held && held->busy)
        PyErr_SetString(PyExc_RuntimeError, "a linearisation serves one call at a time");
    return held && !held->busy;
}

static PyObject *new_copy(const void *values, int type, int ndim, npy_intp rows, npy_intp columns) {
    PyObject *array = PyArray_SimpleNew(ndim, ((npy_intp[]){rows, columns}), type);
    if (array && values)
        memcpy(array_data(array), values, (size_t)PyArray_NBYTES((PyArrayObject *)array));
    return array;
}

static npy_intp count_points(const held_factors *held) {
    return (npy_intp)tbvp_curve_points(&held->linear.base.curve);
}

static npy_intp step_size(const held_factors *held) {
    return (npy_intp)tbvp_step_size(&held->linear.iterate);
}

static PyObject *build_curve(const tbvp_curve *curve) {
    const npy_intp points = (npy_intp)tbvp_curve_points(curve), count = (npy_intp)curve->intervals;
    return Py_BuildValue("iNNNNNNN", curve->stages, new_copy(curve->x, NPY_DOUBLE, 1, points, 0),
                         new_copy(curve->x_low, NPY_DOUBLE, 1, points, 0),
                         new_copy(curve->y, NPY_DOUBLE, 2, points, curve->n),
                         new_copy(curve->bubble, NPY_DOUBLE, 2, count, curve->n),
                         new_copy(curve->axis, NPY_INT32, 1, count, 0),
                         new_copy(curve->map, NPY_UINT8, 2, count, curve->n),
                         tbvp_curve_has_centre(curve)
                             ? new_copy(curve->centre, NPY_DOUBLE, 2, count, 2)
                             : Py_NewRef(Py_None));
}

PyObject *py_linearise(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *problem, *settings, *curve, *p;
    int parts, stages;
    if (!PyArg_ParseTuple(arguments, "O!O!OOii:linearise", &PyTuple_Type, &problem, &PyTuple_Type,
                          &settings, &curve, &p, &parts, &stages))
        return NULL;
    if (parts < 1 || stages < 2 || stages > TBVP_MAX_STAGES)
        return PyErr_Format(PyExc_ValueError, "cannot make %d parts of %d stages", parts, stages);
    held_factors *held = PyMem_Calloc(1, sizeof *held);
    if (!held)
        return PyErr_NoMemory();
    core_call *call = &held->call;
    if (call_open(call, problem, settings, curve, p, Py_None) < 0) {
        PyMem_Free(held);
        return NULL;
    }
    const tbvp_status status =
        tbvp_linearise(&held->linear, &call->host.core, &call->problem, &call->settings,
                       &call->guess, call->p, parts, stages);
    const bool raised = host_finish(&call->host, status) < 0;
    held->records = Py_NewRef(arguments);
    PyObject *capsule =
        raised || status != TBVP_OK ? NULL : PyCapsule_New(held, capsule_name, discard_capsule);
    if (capsule)
        return Py_BuildValue(
            "iNNN", (int)status, capsule, build_curve(&held->linear.base.curve),
            new_copy(held->linear.f, NPY_DOUBLE, 2, count_points(held), call->problem.n));
    discard(held);
    return PyErr_Occurred() ? NULL : Py_BuildValue("iOOO", (int)status, Py_None, Py_None, Py_None);
}

static int read_values(held_arrays *arrays, const held_factors *held, PyObject *record,
                       tbvp_values *values) {
    PyObject *x, *x_low, *y, *p;
    npy_intp shape[] = {count_points(held), held->linear.iterate.n}, np = held->linear.iterate.np;
    return PyArg_Parse(record, "(OOOO):Values", &x, &x_low, &y, &p) &&
                   (values->x = argument_array(arrays, x, "x", NPY_DOUBLE, 1, shape)) &&
                   (values->x_low = argument_array(arrays, x_low, "x_low", NPY_DOUBLE, 1, shape)) &&
                   (values->y = argument_array(arrays, y, "y", NPY_DOUBLE, 2, shape)) &&
                   (values->p = argument_array(arrays, p, "p", NPY_DOUBLE, 1, &np))
               ? 0
               : -1;
}

static const double *read_step(held_arrays *arrays, const held_factors *held, PyObject *step) {
    npy_intp size = step_size(held);
    return argument_array(arrays, step, "a step", NPY_DOUBLE, 1, &size);
}

/* None if the step is not finite. */
static PyObject *take_step(held_factors *held, const tbvp_problem *problem, tbvp_values at) {
    PyObject *step = new_copy(NULL, NPY_DOUBLE, 1, step_size(held), 0);
    if (!step)
        return NULL;
    held->busy = true;
    const tbvp_status status =
        tbvp_linearisation_step(&held->linear, problem, at, array_data(step));
    const bool raised = host_finish(&held->call.host, status) < 0;
    held->busy = false;
    if (raised || status != TBVP_OK)
        Py_SETREF(step, raised ? NULL : Py_NewRef(Py_None));
    return step;
}

static PyObject *step_of_other(held_factors *held, PyObject *problem, tbvp_values at) {
    core_call other;
    PyObject *const *records = &PyTuple_GET_ITEM(held->records, 0);
    if (call_open(&other, problem, records[1], records[2], records[3], Py_None) < 0)
        return NULL;
    host_hold_gil(&other.host);
    other.callbacks.host = &held->call.host; /* the one that the core polls */
    PyObject *step = take_step(held, &other.problem, at);
    call_close(&other);
    return step;
}

PyObject *py_linear_step(PyObject *Py_UNUSED(module), PyObject *arguments) {
    held_factors *held;
    PyObject *problem = NULL, *record = NULL, *step = NULL;
    if (!PyArg_ParseTuple(arguments, "O&|OO!:linear_step", read_factors, &held, &record,
                          &PyTuple_Type, &problem))
        return NULL;
    held_arrays arrays = {0};
    tbvp_values at = {0};
    if (!record)
        step = take_step(held, NULL, at);
    else if (read_values(&arrays, held, record, &at) == 0)
        step =
            problem ? step_of_other(held, problem, at) : take_step(held, &held->call.problem, at);
    arguments_release(&arrays);
    return step;
}

PyObject *py_linear_force(PyObject *Py_UNUSED(module), PyObject *arguments) {
    held_factors *held;
    PyObject *of_equations, *of_conditions, *step = NULL;
    if (!PyArg_ParseTuple(arguments, "O&OO:linear_force", read_factors, &held, &of_equations,
                          &of_conditions))
        return NULL;
    held_arrays arrays = {0};
    npy_intp shape[] = {count_points(held), held->linear.iterate.n};
    npy_intp rows = held->linear.iterate.conditions.rows;
    const double *forcing = argument_array(&arrays, of_equations, "forcing", NPY_DOUBLE, 2, shape);
    const double *offset =
        forcing ? argument_array(&arrays, of_conditions, "offset", NPY_DOUBLE, 1, &rows) : NULL;
    if (offset && (step = new_copy(NULL, NPY_DOUBLE, 1, step_size(held), 0)))
        tbvp_linearisation_force(&held->linear, forcing, offset, array_data(step));
    arguments_release(&arrays);
    return step;
}

static PyObject *move_copy(held_factors *held, const double *step, tbvp_values from) {
    const tbvp_iterate *iterate = &held->linear.iterate;
    const npy_intp points = count_points(held);
    PyObject *moved = Py_BuildValue("NNNN", new_copy(from.x, NPY_DOUBLE, 1, points, 0),
                                    new_copy(from.x_low, NPY_DOUBLE, 1, points, 0),
                                    new_copy(from.y, NPY_DOUBLE, 2, points, iterate->n),
                                    new_copy(from.p, NPY_DOUBLE, 1, iterate->np, 0));
    if (!moved)
        return NULL;
    PyObject *const *parts = &PyTuple_GET_ITEM(moved, 0);
    const tbvp_values to = {array_data(parts[0]), array_data(parts[1]), array_data(parts[2]),
                            array_data(parts[3])};
    if (!tbvp_linearisation_move(&held->linear, step, to))
        Py_SETREF(moved, Py_NewRef(Py_None));
    return moved;
}

PyObject *py_linear_move(PyObject *Py_UNUSED(module), PyObject *arguments) {
    held_factors *held;
    PyObject *given, *record, *moved = NULL;
    if (!PyArg_ParseTuple(arguments, "O&OO:linear_move", read_factors, &held, &given, &record))
        return NULL;
    held_arrays arrays = {0};
    tbvp_values from;
    const double *step = read_step(&arrays, held, given);
    if (step && read_values(&arrays, held, record, &from) == 0)
        moved = move_copy(held, step, from);
    arguments_release(&arrays);
    return moved;
}

PyObject *py_linear_change(PyObject *Py_UNUSED(module), PyObject *arguments) {
    held_factors *held;
    PyObject *given, *change = NULL;
    if (!PyArg_ParseTuple(arguments, "O&O:linear_change", read_factors, &held, &given))
        return NULL;
    held_arrays arrays = {0};
    const tbvp_iterate *iterate = &held->linear.iterate;
    const double *step = read_step(&arrays, held, given);
    if (step)
        change = Py_BuildValue("NNN", new_copy(NULL, NPY_DOUBLE, 1, count_points(held), 0),
                               new_copy(NULL, NPY_DOUBLE, 2, count_points(held), iterate->n),
                               new_copy(NULL, NPY_DOUBLE, 1, iterate->np, 0));
    if (change)
        tbvp_linearisation_displace(&held->linear, step, array_data(PyTuple_GET_ITEM(change, 0)),
                                    array_data(PyTuple_GET_ITEM(change, 1)),
                                    array_data(PyTuple_GET_ITEM(change, 2)));
    arguments_release(&arrays);
    return change;
}

PyObject *py_linear_sign(PyObject *Py_UNUSED(module), PyObject *capsule) {
    held_factors *held;
    if (!read_factors(capsule, (void *)&held))
        return NULL;
    int sign = 0;
    held->busy = true;
    const tbvp_status status = tbvp_linearisation_sign(&held->linear, &sign);
    const bool raised = host_finish(&held->call.host, status) < 0;
    held->busy = false;
    return raised ? NULL : PyLong_FromLong(status == TBVP_OK ? sign : 0);
}
