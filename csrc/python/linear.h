/* The module's functions on a linearisation, described in tbvp/_core.pyi. */
#ifndef TBVP_LINEAR_H
#define TBVP_LINEAR_H

#include "binding.h"

PyObject *py_linearise(PyObject *module, PyObject *arguments);
PyObject *py_linear_step(PyObject *module, PyObject *arguments);
PyObject *py_linear_force(PyObject *module, PyObject *arguments);
PyObject *py_linear_move(PyObject *module, PyObject *arguments);
PyObject *py_linear_change(PyObject *module, PyObject *arguments);
PyObject *py_linear_sign(PyObject *module, PyObject *capsule);

#endif
