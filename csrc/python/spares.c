/* Small blocks, kept from one solve for the next.
 *
 * The C library gives freed memory back to the system, and faulting it in again can cost a short
 * solve a tenth of its time. A solve has a shelf of spare blocks to itself, so needs no lock. */
#include "binding.h"

/* Blocks are rounded up to 2^class bytes. */
enum { SMALLEST_CLASS = 6, LARGEST_CLASS = 20 };
/* Solves that run at once beyond this number start with an empty shelf. */
enum { MAX_IDLE_SHELVES = 8 };
/* What a shelf may hold: enough for a few thousand nodes of a small system. */
static const size_t shelf_bytes = (size_t)8 << 20;

typedef struct spare {
    struct spare *next;
} spare;

struct spare_shelf {
    spare *blocks[LARGEST_CLASS + 1];
    size_t bytes;
};

/* Guarded by the GIL. */
static spare_shelf *idle_shelves[MAX_IDLE_SHELVES];
static int idle_count;

/* By bisection; at most 15 above the smallest, which is beyond the largest. */
static int class_of(size_t bytes) {
    int size_class = SMALLEST_CLASS;
    for (int stride = 8; stride > 0; stride /= 2)
        size_class += ((size_t)1 << (size_class + stride - 1)) < bytes ? stride : 0;
    return size_class;
}

spare_shelf *spares_open(void) {
#ifdef __SANITIZE_ADDRESS__
    return NULL; /* rounding and reuse would hide errors from the sanitizer */
#else
    return idle_count > 0 ? idle_shelves[--idle_count] : PyMem_RawCalloc(1, sizeof(spare_shelf));
#endif
}

void spares_close(spare_shelf *shelf) {
    if (!shelf)
        return;
    if (idle_count < MAX_IDLE_SHELVES) {
        idle_shelves[idle_count++] = shelf;
        return;
    }
    for (int size_class = SMALLEST_CLASS; size_class <= LARGEST_CLASS; size_class++)
        while (shelf->blocks[size_class])
            PyMem_RawFree(spares_allocate(shelf, (size_t)1 << size_class));
    PyMem_RawFree(shelf);
}

void *spares_allocate(spare_shelf *shelf, size_t bytes) {
    int size_class = class_of(bytes);
    if (!shelf || size_class > LARGEST_CLASS)
        return PyMem_RawMalloc(bytes);
    spare *block = shelf->blocks[size_class];
    if (!block)
        return PyMem_RawMalloc((size_t)1 << size_class);
    shelf->blocks[size_class] = block->next;
    shelf->bytes -= (size_t)1 << size_class;
    return block;
}

void spares_release(spare_shelf *shelf, void *memory, size_t bytes) {
    int size_class = class_of(bytes);
    size_t rounded = (size_t)1 << size_class;
    if (!shelf || size_class > LARGEST_CLASS || shelf->bytes + rounded > shelf_bytes) {
        PyMem_RawFree(memory);
        return;
    }
    spare *block = memory;
    block->next = shelf->blocks[size_class];
    shelf->blocks[size_class] = block;
    shelf->bytes += rounded;
}
