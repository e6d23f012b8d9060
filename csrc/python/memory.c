/* The core's allocator: it keeps count, refuses what cannot fit, and passes blocks on to NumPy. */
#include "binding.h"

#include <string.h>

#include "base/portable.h"
#include "machine/machine.h"

/* A solve smaller than this does not spend time asking the machine what it has. */
static const size_t unchecked_bytes = (size_t)64 << 20;
/* Of the free memory; the rest is left for the callbacks' arrays and for other processes. */
static const double usable_share = 0.9;
/* A smaller result is copied, which is as quick and drops any spare capacity of its block. */
static const size_t copied_bytes = (size_t)64 << 10;

/* From this size, page faults and misses in the page table are a tenth of a solve. */
static const size_t huge_bytes = (size_t)4 << 20;

typedef union {
    size_t bytes;
    long double alignment; /* MSVC has no max_align_t */
} block_header;

/* For the tests of error paths. */
static TBVP_THREAD_LOCAL struct {
    Py_ssize_t made, failing;
} blocks;
static size_t leaked_bytes; /* guarded by the GIL */

static bool fits(memory_account *account, size_t bytes) {
    if (bytes > SIZE_MAX / 2)
        return false;
    if (account->live + bytes <= unchecked_bytes)
        return true;
    /* Blocks not yet written to still count as free, hence a budget fixed at the first look.
     * A solve looks again as it grows, since other threads and processes allocate too. */
    if (!account->budget || account->live + bytes > account->looked + unchecked_bytes) {
        account->looked = account->live;
        size_t usable = (size_t)(usable_share * (double)machine_free_memory());
        if (!account->budget || account->live + usable < account->budget)
            account->budget = account->live + usable;
    }
    return account->live + bytes <= account->budget;
}

void *memory_allocate(memory_account *account, size_t bytes) {
    block_header *header = NULL;
    if (++blocks.made != blocks.failing && fits(account, bytes))
        header = spares_allocate(account->spares, sizeof *header + bytes);
    if (!header) {
        account->refused = bytes > SIZE_MAX / 2 ? bytes : account->live + bytes;
        return NULL;
    }
    if (bytes >= huge_bytes)
        machine_prefer_huge_pages(header, bytes);
    header->bytes = bytes;
    account->live += bytes;
    return header + 1;
}

static block_header *take_off_account(memory_account *account, void *memory) {
    block_header *header = (block_header *)memory - 1;
    account->live -= header->bytes;
    return header;
}

void memory_release(memory_account *account, void *memory) {
    if (!memory)
        return;
    block_header *header = take_off_account(account, memory);
    spares_release(account->spares, header, sizeof *header + header->bytes);
}

void memory_close(memory_account *account) {
    leaked_bytes += account->live;
    spares_close(account->spares);
}

static void free_owned_block(PyObject *capsule) {
    PyMem_RawFree(PyCapsule_GetPointer(capsule, NULL));
}

PyObject *memory_to_array(memory_account *account, void *memory, int type, int ndim,
                          const npy_intp *shape, bool *taken) {
    *taken = false;
    if (!memory || ((block_header *)memory - 1)->bytes < copied_bytes) {
        PyObject *copy = PyArray_SimpleNew(ndim, shape, type);
        if (copy && memory)
            memcpy(array_data(copy), memory, (size_t)PyArray_NBYTES((PyArrayObject *)copy));
        return copy;
    }
    PyObject *array = PyArray_SimpleNewFromData(ndim, shape, type, memory);
    PyObject *owner =
        array ? PyCapsule_New((block_header *)memory - 1, NULL, free_owned_block) : NULL;
    if (owner) {
        take_off_account(account, memory);
        *taken = true;
    }
    if (!owner || PyArray_SetBaseObject((PyArrayObject *)array, owner) < 0)
        Py_CLEAR(array);
    return array;
}

PyObject *py_fail_allocation(PyObject *Py_UNUSED(module), PyObject *index) {
    Py_ssize_t failing = PyLong_AsSsize_t(index);
    if (failing == -1 && PyErr_Occurred())
        return NULL;
    blocks.made = 0;
    blocks.failing = failing;
    Py_RETURN_NONE;
}

PyObject *py_allocation_counts(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(unused)) {
    return Py_BuildValue("nn", blocks.made, (Py_ssize_t)leaked_bytes);
}

PyObject *py_free_memory(PyObject *Py_UNUSED(module), PyObject *root) {
    const char *path = PyUnicode_AsUTF8(root);
    return path ? PyFloat_FromDouble(linux_free_memory(path)) : NULL;
}
