/* What the core asks of its surroundings, and when the GIL is held.
 *
 * Taking the GIL back from a busy thread costs milliseconds, so after a Python callback it is kept
 * until the core has worked for long enough that other threads would notice. */
#include "binding.h"

#include "machine/machine.h"

/* In seconds. Longer than the work between the callbacks of a small problem. */
static const double longest_hold = 2e-4;
/* In seconds. Prompt to a person, yet rare enough that threads do not queue for the GIL. */
static const double signal_interval = 0.04;

/* A context variable. Where it is set, it holds a function that says whether to stop. Signals
 * reach the main thread alone, so this is how a solve in any other is interrupted. */
static PyObject *cancelled;

int host_import(PyObject *module) {
    cancelled = PyContextVar_New("cancelled", NULL);
    return PyModule_AddObjectRef(module, "cancelled", cancelled);
}

/* A new reference, or NULL with no exception. */
static PyObject *cancel_test(void) {
    PyObject *test = NULL;
    if (cancelled && PyContextVar_Get(cancelled, NULL, &test) < 0)
        PyErr_Clear();
    return test;
}

static int check_interrupts(void) {
    if (PyErr_CheckSignals() < 0)
        return -1;
    PyObject *test = cancel_test();
    if (!test)
        return 0;
    PyObject *answer = PyObject_CallNoArgs(test);
    int stop = answer ? PyObject_IsTrue(answer) : -1;
    Py_XDECREF(answer);
    Py_DECREF(test);
    if (stop > 0)
        PyErr_SetNone(PyExc_KeyboardInterrupt);
    return stop ? -1 : 0;
}

void host_hold_gil(python_host *host) {
    if (host->released)
        PyEval_RestoreThread(host->released);
    host->released = NULL;
    host->held_since = 0;
}

void host_release_gil(python_host *host) {
    if (!host->released)
        host->released = PyEval_SaveThread();
}

int host_poll(void *context) {
    python_host *host = context;
    if (lapack_declined()) {
        host->lapack_declined = true;
        return -1;
    }
    double now = machine_seconds();
    if (now - host->signals_checked > signal_interval) {
        host_hold_gil(host);
        if (check_interrupts() < 0)
            return -1;
        host_release_gil(host);
        host->signals_checked = machine_seconds();
    } else if (host->held_since == 0) {
        host->held_since = now;
    } else if (now - host->held_since > longest_hold) {
        host_release_gil(host);
    }
    return 0;
}

static void *allocate(void *context, size_t bytes) {
    return memory_allocate(&((python_host *)context)->memory, bytes);
}

static void release(void *context, void *memory) {
    memory_release(&((python_host *)context)->memory, memory);
}

static int report_progress(void *context, const tbvp_progress *progress) {
    python_host *host = context;
    host_hold_gil(host);
    PyObject *result =
        PyObject_CallFunction(host->report, "inddd", progress->mesh, (Py_ssize_t)progress->nodes,
                              progress->error, progress->bc_residual, progress->reached);
    if (!result)
        return -1;
    Py_DECREF(result);
    return 0;
}

void host_init(python_host *host, PyObject *report) {
    *host = (python_host){
        .core = {.context = host,
                 .allocate = allocate,
                 .release = release,
                 .poll = host_poll,
                 .report = report == Py_None ? NULL : report_progress,
                 .lapack = lapack_table()},
        .report = report,
        .signals_checked = machine_seconds(),
    };
    /* Asked at the first poll too, or a long run of short solves would never stop. */
    PyObject *test = cancel_test();
    if (test)
        host->signals_checked -= 2 * signal_interval;
    Py_XDECREF(test);
}

int host_finish(python_host *host, tbvp_status status) {
    host_hold_gil(host);
    host->lapack_declined |= lapack_declined();
    if (PyErr_Occurred())
        return -1;
    if (host->lapack_declined) {
        PyErr_SetString(PyExc_MemoryError,
                        "the limit on this process's address space (ulimit -v or -d) leaves LAPACK "
                        "no room to work; raise it, or use fewer nodes or equations");
        return -1;
    }
    if (status >= TBVP_OK)
        return 0;
    if (status == TBVP_NO_MEMORY)
        PyErr_Format(PyExc_MemoryError,
                     "the solve needs at least %zu MB, which is more memory than is free; use "
                     "fewer nodes (x, max_nodes), a lower order or fewer equations",
                     host->memory.refused / 1000000 + 1);
    else
        PyErr_SetString(PyExc_SystemError, "the core stopped without a reason");
    return -1;
}
