/* _core.solve. */
#include "binding.h"

PyObject *py_solve(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *problem, *settings, *guess, *p, *report;
    core_call call;
    if (!PyArg_ParseTuple(arguments, "O!O!OOO:solve", &PyTuple_Type, &problem, &PyTuple_Type,
                          &settings, &guess, &p, &report) ||
        call_open(&call, problem, settings, guess, p, report) < 0)
        return NULL;

    tbvp_solution solution = {0};
    tbvp_status status =
        tbvp_solve(&call.host.core, &call.problem, &call.settings, &call.guess, call.p, &solution);
    PyObject *outcome = NULL;
    if (host_finish(&call.host, status) == 0)
        outcome = outcome_build(&call.host.memory, status, &solution, call.problem.np);
    if (status >= TBVP_OK)
        tbvp_solution_free(&call.host.core, &solution);
    call_close(&call);
    return outcome;
}
