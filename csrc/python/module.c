/* The extension module tbvp._core. */
#define BINDING_IMPORTS_NUMPY
#include "binding.h"

static PyMethodDef methods[] = {
    {"solve", py_solve, METH_VARARGS, "Solve a boundary value problem."},
    {"linearise", py_linearise, METH_VARARGS, "Linearise a problem at a curve, and factor it."},
    {"linear_step", py_linear_step, METH_VARARGS, "The Newton step that kept factors give."},
    {"linear_force", py_linear_force, METH_VARARGS, "The step that answers a forcing."},
    {"linear_move", py_linear_move, METH_VARARGS, "Points and parameters moved by a step."},
    {"linear_change", py_linear_change, METH_VARARGS, "How far a step moves x, y and p."},
    {"linear_sign", py_linear_sign, METH_O, "The sign of a linearisation's determinant."},
    {"polyline", py_polyline, METH_VARARGS, "The curve that joins given points."},
    {"evaluate", py_evaluate, METH_VARARGS, "A curve, or one of its derivatives, at each x."},
    {"outline", py_outline, METH_VARARGS, "The points that straight lines need to follow a curve."},
    {"locate", py_locate, METH_VARARGS, "The interval of each x, and the fraction along it."},
    {"trace", py_trace, METH_VARARGS, "The points of a curve at fractions of its intervals."},
    {"transform", py_transform, METH_VARARGS, "A right-hand side and its Jacobian in a chart."},
    {"solve_blocks", py_solve_blocks, METH_VARARGS, "Solve a bordered block-bidiagonal system."},
    {"read_capsule", py_read_capsule, METH_O, "The name, pointer and context of a capsule."},
    {"fail_allocation", py_fail_allocation, METH_O, "For tests: make one allocation fail."},
    {"allocation_counts", py_allocation_counts, METH_NOARGS, "For tests: blocks made, bytes lost."},
    {"free_memory", py_free_memory, METH_O, "For tests: free memory by the files under a root."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "tbvp._core",
    .m_doc = "The binding of tbvp's C core.",
    .m_size = -1,
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__core(void);

PyMODINIT_FUNC PyInit__core(void) {
    if (PyArray_ImportNumPyAPI() < 0 || lapack_import() < 0)
        return NULL;
    PyObject *module = PyModule_Create(&definition);
    if (!module || host_import(module) < 0 ||
        PyModule_AddIntConstant(module, "MAX_STAGES", TBVP_MAX_STAGES) < 0 ||
        PyModule_AddIntConstant(module, "MAX_UNKNOWNS", TBVP_MAX_UNKNOWNS) < 0 ||
        PyModule_AddIntConstant(module, "MAX_DERIVATIVE", TBVP_MAX_DERIVATIVE) < 0) {
        Py_XDECREF(module);
        return NULL;
    }
    return module;
}
