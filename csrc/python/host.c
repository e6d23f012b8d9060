/* What the core asks of its surroundings, and when the GIL is held.
 *
 * Taking the GIL back from a busy thread costs milliseconds, so after a Python callback it is kept
 * until the core has worked for long enough that other threads would notice. */
#include "binding.h"

#include <time.h>

/* In seconds. Longer than the work between the callbacks of a small problem. */
static const double longest_hold = 2e-4;
/* In seconds. Prompt to a person, yet rare enough that threads do not queue for the GIL. */
static const double signal_interval = 0.04;

static double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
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
    double now = seconds_now();
    if (now - host->signals_checked > signal_interval) {
        host_hold_gil(host);
        if (PyErr_CheckSignals() < 0)
            return -1;
        host_release_gil(host);
        host->signals_checked = seconds_now();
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
        .signals_checked = seconds_now(),
    };
}

int host_finish(python_host *host, tbvp_status status) {
    host_hold_gil(host);
    if (PyErr_Occurred())
        return -1;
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
