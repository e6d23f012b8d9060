/* Says what is wrong with a callback's result, and spots an array sized to the initial mesh. */
#include "binding.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Keep the description of a ragged result short. */
enum { ROWS_SHOWN = 8, DEPTH_SHOWN = 3 };

static PyObject *mesh_cause(npy_intp mesh_nodes, npy_intp points) {
    return PyUnicode_FromFormat(
        "The callback seems to use an array sized to the initial mesh (%zd nodes), but it was "
        "given %zd points: the solver calls it between the nodes and on other meshes. Compute such "
        "arrays from the argument x, for example with np.interp(x, mesh, values).",
        mesh_nodes, points);
}

/* The shape of `value`, or a list of its rows' shapes if they differ. Sets *mesh_sized if one of
 * them ends in `mesh_nodes`. */
static PyObject *shapes_of(PyObject *value, int depth, npy_intp mesh_nodes, bool *mesh_sized) {
    PyArrayObject *array = (PyArrayObject *)PyArray_FROM_O(value);
    if (array) {
        int ndim = PyArray_NDIM(array);
        *mesh_sized |= ndim > 0 && PyArray_DIM(array, ndim - 1) == mesh_nodes;
        PyObject *shape = PyArray_IntTupleFromIntp(ndim, PyArray_DIMS(array));
        Py_DECREF(array);
        return shape;
    }
    if (!PyErr_ExceptionMatches(PyExc_ValueError) || !PySequence_Check(value))
        return NULL;
    PyErr_Clear();
    if (depth == DEPTH_SHOWN)
        return Py_NewRef(Py_Ellipsis);
    PyObject *rows = PySequence_List(value);
    for (Py_ssize_t i = 0; rows && i < PyList_GET_SIZE(rows); i++) {
        PyObject *shape = shapes_of(PyList_GET_ITEM(rows, i), depth + 1, mesh_nodes, mesh_sized);
        if (!shape || PyList_SetItem(rows, i, shape) < 0)
            Py_CLEAR(rows);
    }
    if (rows && PyList_SetSlice(rows, ROWS_SHOWN, PY_SSIZE_T_MAX, NULL) < 0)
        Py_CLEAR(rows);
    return rows;
}

static PyObject *describe(PyObject *value, const expected_array *expected) {
    if (value == Py_None)
        return PyUnicode_FromString("is None. Is a return statement missing?");
    bool mesh_sized = false;
    PyObject *shapes = shapes_of(value, 0, expected->mesh_nodes, &mesh_sized);
    if (!shapes)
        return NULL;
    npy_intp points = expected->shape[expected->ndim - 1];
    bool ragged = PyList_Check(shapes), vectorised = expected->mesh_nodes > 0;
    PyObject *text;
    if (ragged)
        text = PyUnicode_FromFormat("has rows of unequal shapes, %S.", shapes);
    else if (PyObject_Length(shapes) == 0)
        text = PyUnicode_FromFormat("is a single %s, of shape ().", Py_TYPE(value)->tp_name);
    else
        text = PyUnicode_FromFormat("has shape %S.", shapes);
    Py_DECREF(shapes);

    PyObject *advice;
    if (!text || !vectorised)
        return text;
    if (mesh_sized && points != expected->mesh_nodes)
        advice = mesh_cause(expected->mesh_nodes, points);
    else if (ragged)
        advice = PyUnicode_FromString("Write a constant entry c as np.full_like(x, c).");
    else
        return text;
    Py_SETREF(text, advice ? PyUnicode_FromFormat("%U %U", text, advice) : NULL);
    Py_XDECREF(advice);
    return text;
}

void diagnose_shape(PyObject *value, const expected_array *expected) {
    PyObject *found = describe(value, expected);
    PyObject *shape = found ? PyArray_IntTupleFromIntp(expected->ndim, expected->shape) : NULL;
    if (shape)
        PyErr_Format(value == Py_None ? PyExc_TypeError : PyExc_ValueError,
                     "%s must have shape %S, %s, but %U", expected->name, shape, expected->meaning,
                     found);
    Py_XDECREF(shape);
    Py_XDECREF(found);
}

static bool mentions_number(const char *text, npy_intp number) {
    while (*text) {
        char *end;
        if (!isdigit((unsigned char)*text))
            text++;
        else if (strtoll(text, &end, 10) == number)
            return true;
        else
            text = end;
    }
    return false;
}

/* NumPy quotes both sizes when they do not match, and an index that is the size when a loop runs
 * off the end. For ragged rows it quotes neither, so only that case is a guess. */
static PyObject *note_for(const char *message, bool bad_index, npy_intp mesh_nodes,
                          npy_intp points) {
    if (mentions_number(message, mesh_nodes) &&
        (bad_index ? strstr(message, "out of bounds") != NULL : mentions_number(message, points)))
        return mesh_cause(mesh_nodes, points);
    if (!strstr(message, "inhomogeneous shape"))
        return NULL;
    return PyUnicode_FromFormat(
        "Each row needs a value for each of the %zd points in x. Is one a constant (write "
        "np.full_like(x, c)), or an array sized to the initial mesh (%zd nodes)?",
        points, mesh_nodes);
}

/* Consumes the note. The name is interned, or the type cache would keep a copy from each call. */
static void add_note(PyObject *exception, PyObject *note) {
    PyObject *name = PyUnicode_InternFromString("add_note");
    if (name)
        Py_XDECREF(PyObject_CallMethodOneArg(exception, name, note));
    Py_XDECREF(name);
    Py_DECREF(note);
}

void diagnose_exception(npy_intp mesh_nodes, npy_intp points) {
    if (points == mesh_nodes ||
        !(PyErr_ExceptionMatches(PyExc_ValueError) || PyErr_ExceptionMatches(PyExc_IndexError)))
        return;
    PyObject *type, *exception, *traceback;
    PyErr_Fetch(&type, &exception, &traceback);
    PyErr_NormalizeException(&type, &exception, &traceback);
    PyObject *text = PyObject_Str(exception);
    const char *message = text ? PyUnicode_AsUTF8(text) : NULL;
    bool bad_index = PyErr_GivenExceptionMatches(type, PyExc_IndexError);
    PyObject *note = message ? note_for(message, bad_index, mesh_nodes, points) : NULL;
    if (note)
        add_note(exception, note);
    Py_XDECREF(text);
    PyErr_Restore(type, exception, traceback); /* also drops any error from making the note */
}
