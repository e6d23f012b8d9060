/* Copies what a Python callback returned, in whatever form, into the core's layout. */
#include "binding.h"

static void copy_strided(int ndim, const npy_intp *shape, const char *from, const npy_intp *strides,
                         double *restrict to, const npy_intp *steps) {
    if (ndim == 0) {
        *to = *(const double *)from;
        return;
    }
    npy_intp length = shape[0], stride = strides[0], step = steps[0];
    const npy_intp item = sizeof *to;
    if (ndim == 2 && length == 2 && step == 1 && steps[1] == 2 && strides[1] == item) {
        /* The usual f, of two rows, at vector speed. */
        const double *first = (const double *)from, *second = (const double *)(from + stride);
        for (npy_intp i = 0; i < shape[1]; i++) {
            to[2 * i] = first[i];
            to[2 * i + 1] = second[i];
        }
    } else if (ndim == 1)
        for (npy_intp i = 0; i < length; i++)
            to[i * step] = *(const double *)(from + i * stride);
    else
        for (npy_intp i = 0; i < length; i++)
            copy_strided(ndim - 1, shape + 1, from + i * stride, strides + 1, to + i * step,
                         steps + 1);
}

static bool read_number(PyObject *value, double *out) {
    int overflow = 0;
    if (PyFloat_Check(value))
        *out = PyFloat_AS_DOUBLE(value);
    else if (PyLong_CheckExact(value))
        *out = (double)PyLong_AsLongLongAndOverflow(value, &overflow);
    else
        return false;
    return !overflow;
}

/* The usual forms, read with no temporary array: numbers and arrays of doubles, nested in lists or
 * tuples. With `spread`, a number may stand for the last axis. Returns false, with no exception,
 * for anything else. */
static bool read_directly(PyObject *value, int ndim, const npy_intp *shape, const npy_intp *steps,
                          bool spread, double *out) {
    if (PyArray_CheckExact(value)) {
        PyArrayObject *array = (PyArrayObject *)value;
        if (PyArray_TYPE(array) != NPY_DOUBLE || !PyArray_ISBEHAVED_RO(array) ||
            PyArray_NDIM(array) != ndim || !PyArray_CompareLists(PyArray_DIMS(array), shape, ndim))
            return false;
        copy_strided(ndim, shape, PyArray_BYTES(array), PyArray_STRIDES(array), out, steps);
        return true;
    }
    if (ndim == 0)
        return read_number(value, out);
    if (ndim == 1 && spread && shape[0] > 0 && read_number(value, out)) {
        for (npy_intp i = 1; i < shape[0]; i++)
            out[i * steps[0]] = *out;
        return true;
    }
    if (!(PyList_CheckExact(value) || PyTuple_CheckExact(value)) ||
        PySequence_Fast_GET_SIZE(value) != shape[0])
        return false;
    for (npy_intp i = 0; i < shape[0]; i++)
        if (!read_directly(PySequence_Fast_GET_ITEM(value, i), ndim - 1, shape + 1, steps + 1,
                           spread, out + i * steps[0]))
            return false;
    return true;
}

static bool shape_is_accepted(PyArrayObject *array, const expected_array *expected) {
    int ndim = PyArray_NDIM(array);
    if (ndim == expected->ndim && PyArray_CompareLists(PyArray_DIMS(array), expected->shape, ndim))
        return true;
    npy_intp size = PyArray_MultiplyList(expected->shape, expected->ndim);
    if (!expected->may_be_flat || PyArray_SIZE(array) != size)
        return false;
    /* With the size right, the first long axis tells a matrix from its transpose. */
    for (int axis = 0; axis < ndim; axis++) {
        npy_intp length = PyArray_DIM(array, axis);
        if (length > 1)
            return length == size || length == expected->shape[0];
    }
    return true;
}

static int refuse_complex(const char *name) {
    PyErr_Format(PyExc_TypeError,
                 "%s is complex, but the problem is real; to solve a complex problem, pass a "
                 "complex guess y",
                 name);
    return -1;
}

/* NumPy's cast would turn None into NaN, parse strings and drop imaginary parts. */
static int check_real(PyArrayObject *array, const char *name) {
    if (PyArray_ISCOMPLEX(array))
        return refuse_complex(name);
    if (PyArray_ISNUMBER(array))
        return 0;
    if (!PyArray_ISOBJECT(array)) {
        PyErr_Format(PyExc_TypeError, "%s must hold real numbers, but has dtype %S", name,
                     PyArray_DESCR(array));
        return -1;
    }
    PyObject **items = PyArray_DATA(array);
    for (npy_intp i = 0, size = PyArray_SIZE(array); i < size; i++) {
        PyObject *item = items[i] ? items[i] : Py_None;
        if (PyComplex_Check(item) || PyArray_IsScalar(item, ComplexFloating))
            return refuse_complex(name);
        if (!PyNumber_Check(item)) {
            PyErr_Format(PyExc_TypeError, "%s must hold real numbers, but holds a %s", name,
                         Py_TYPE(item)->tp_name);
            return -1;
        }
    }
    return 0;
}

static int read_converted(PyArrayObject *array, const expected_array *expected, double *out) {
    PyObject *doubles =
        PyArray_FROM_OTF((PyObject *)array, NPY_DOUBLE, NPY_ARRAY_IN_ARRAY | NPY_ARRAY_FORCECAST);
    if (!doubles)
        return -1;
    npy_intp strides[3], stride = sizeof(double);
    for (int axis = expected->ndim - 1; axis >= 0; axis--) {
        strides[axis] = stride;
        stride *= expected->shape[axis];
    }
    copy_strided(expected->ndim, expected->shape, array_data(doubles), strides, out,
                 expected->steps);
    Py_DECREF(doubles);
    return 0;
}

static int read_any(PyObject *value, const expected_array *expected, double *out) {
    PyArrayObject *array = (PyArrayObject *)PyArray_FROM_OF(value, NPY_ARRAY_IN_ARRAY);
    if (!array) {
        if (PyErr_ExceptionMatches(PyExc_ValueError)) { /* ragged rows */
            PyErr_Clear();
            diagnose_shape(value, expected);
        }
        return -1;
    }
    int status = -1;
    if (!shape_is_accepted(array, expected))
        diagnose_shape(value, expected);
    else if (check_real(array, expected->name) == 0)
        status = read_converted(array, expected, out);
    Py_DECREF(array);
    return status;
}

/* The rarer forms are left to `tidy`, of tbvp/_callbacks/returned.py. */
static PyObject *tidy(PyObject *value, const expected_array *expected) {
    if (PyArray_CheckExact(value))
        return Py_NewRef(value);
    PyObject *module = PyImport_ImportModule("tbvp._callbacks.returned");
    if (!module)
        return NULL;
    const npy_intp points = expected->mesh_nodes > 0 ? expected->shape[expected->ndim - 1] : 0;
    PyObject *name = PyUnicode_InternFromString("tidy");
    PyObject *function = name ? PyObject_GetAttr(module, name) : NULL;
    PyObject *result = function ? PyObject_CallFunction(function, "sOin", expected->name, value,
                                                        expected->ndim, (Py_ssize_t)points)
                                : NULL;
    Py_XDECREF(function);
    Py_XDECREF(name);
    Py_DECREF(module);
    return result;
}

int returned_read(PyObject *value, const expected_array *expected, double *out) {
    assert(expected->ndim >= 1 && expected->ndim <= 3);
    if (read_directly(value, expected->ndim, expected->shape, expected->steps,
                      expected->mesh_nodes > 0, out))
        return 0;
    PyObject *plain = tidy(value, expected);
    const int status = plain ? read_any(plain, expected, out) : -1;
    Py_XDECREF(plain);
    return status;
}

PyObject *returned_parts(PyObject *value, const char *name, Py_ssize_t count, const char *form) {
    if (!PySequence_Check(value) && !PyIter_Check(value))
        return PyErr_Format(PyExc_TypeError, "%s must return %s, but returned a %s", name, form,
                            Py_TYPE(value)->tp_name);
    PyObject *parts = PySequence_Tuple(value);
    if (parts && PyTuple_GET_SIZE(parts) != count) {
        PyErr_Format(PyExc_ValueError, "%s must return %s, but returned a %s of length %zd", name,
                     form, Py_TYPE(value)->tp_name, PyTuple_GET_SIZE(parts));
        Py_CLEAR(parts);
    }
    return parts;
}
