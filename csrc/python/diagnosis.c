/* Says what is wrong with a callback's result, and spots the usual causes of its exceptions. */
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

    if (!text || !vectorised || !mesh_sized || points == expected->mesh_nodes)
        return text;
    PyObject *advice = mesh_cause(expected->mesh_nodes, points);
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

static bool is_about_one_point(const char *message) {
    return strstr(message, "can be converted to Python scalars") ||
           strstr(message, "truth value of an array") ||
           strstr(message, "setting an array element with a sequence");
}

static PyObject *one_point_cause(npy_intp points) {
    return PyUnicode_FromFormat(
        "The callback seems to be written for one point, but it gets many at once: here x and each "
        "y[k] are arrays of %zd values. Use NumPy's functions (np.sin for math.sin, np.where for "
        "an `if`, np.maximum for max), or keep it as it is and decorate it with @tbvp.jit.",
        points);
}

/* NumPy quotes both sizes when they do not match, and an index that is the size when a loop runs
 * off the end. For ragged rows it quotes neither, so only that case is a guess. */
static PyObject *note_for(const char *message, bool bad_index, npy_intp mesh_nodes,
                          npy_intp points) {
    if (points != mesh_nodes && mentions_number(message, mesh_nodes) &&
        (bad_index ? strstr(message, "out of bounds") != NULL : mentions_number(message, points)))
        return mesh_cause(mesh_nodes, points);
    if (!strstr(message, "inhomogeneous shape") && !strstr(message, "concatenation axis"))
        return is_about_one_point(message) ? one_point_cause(points) : NULL;
    return PyUnicode_FromFormat("Each row needs a value for each of the %zd points in x. Is one a "
                                "constant (return a plain list, "
                                "as in [y[1], -9.81], or write np.full_like(x, c)), or an array "
                                "sized to the initial mesh (%zd nodes)?",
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

#if PY_VERSION_HEX >= 0x030C0000
PyObject *exception_take(void) {
    return PyErr_GetRaisedException();
}

void exception_restore(PyObject *exception) {
    PyErr_SetRaisedException(exception);
}
#else
PyObject *exception_take(void) {
    PyObject *type, *exception, *traceback;
    PyErr_Fetch(&type, &exception, &traceback);
    PyErr_NormalizeException(&type, &exception, &traceback);
    if (traceback)
        PyException_SetTraceback(exception, traceback);
    Py_XDECREF(type);
    Py_XDECREF(traceback);
    return exception;
}

void exception_restore(PyObject *exception) {
    PyErr_Restore(Py_NewRef(Py_TYPE(exception)), exception, PyException_GetTraceback(exception));
}
#endif

void diagnose_exception(npy_intp mesh_nodes, npy_intp points) {
    const bool bad_index = PyErr_ExceptionMatches(PyExc_IndexError);
    if (!bad_index && !PyErr_ExceptionMatches(PyExc_ValueError) &&
        !PyErr_ExceptionMatches(PyExc_TypeError))
        return;
    PyObject *exception = exception_take(), *text = PyObject_Str(exception);
    const char *message = text ? PyUnicode_AsUTF8(text) : NULL;
    PyObject *note = message ? note_for(message, bad_index, mesh_nodes, points) : NULL;
    if (note)
        add_note(exception, note);
    Py_XDECREF(text);
    exception_restore(exception); /* also drops any error from making the note */
}
