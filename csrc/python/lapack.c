/* LAPACK and BLAS, borrowed from SciPy so that users need no system library. */
#include "binding.h"

#include <string.h>

#include "base/portable.h"
#include "machine/machine.h"

/* Both members start at the same address, so a pointer to this suits either build of SciPy. */
typedef union {
    int32_t narrow;
    int64_t wide;
} integer;

typedef void any_routine(void);
typedef void ilaver_routine(integer *, integer *, integer *);
typedef void getrf_routine(integer *, integer *, double *, integer *, void *, integer *);
typedef void trsm_routine(const char *, const char *, const char *, const char *, integer *,
                          integer *, const double *, const double *, integer *, double *,
                          integer *);
typedef void gemm_routine(const char *, const char *, integer *, integer *, integer *,
                          const double *, const double *, integer *, const double *, integer *,
                          const double *, double *, integer *);

/* Written once, at import. */
static getrf_routine *dgetrf;
static trsm_routine *dtrsm;
static gemm_routine *dgemm;
static bool wide_integers;

static const double one = 1, minus_one = -1;

/* OpenBLAS maps a buffer when it is called, and hangs or exits if it cannot. That is 32 MB in
 * SciPy's wheels and 128 MB in other builds; the rest is for its stack and its threads' queues. */
static const size_t working_room = (size_t)144 << 20;

static TBVP_THREAD_LOCAL bool declined;

bool lapack_declined(void) {
    const bool answer = declined;
    declined = false;
    return answer;
}

static integer to_integer(int value) {
    return wide_integers ? (integer){.wide = value} : (integer){.narrow = value};
}

static void getrf_narrow(int rows, int columns, double *a, int lda, int *pivots) {
    integer m = to_integer(rows), n = to_integer(columns), ld = to_integer(lda), info;
    dgetrf(&m, &n, a, &ld, pivots, &info);
    for (int i = 0; i < rows && i < columns; i++)
        pivots[i]--;
}

static void getrf_wide(int rows, int columns, double *a, int lda, int *pivots) {
    int64_t wide_pivots[TBVP_MAX_STAGES * TBVP_MAX_UNKNOWNS]; /* an interval's unknowns at most */
    integer m = to_integer(rows), n = to_integer(columns), ld = to_integer(lda), info;
    dgetrf(&m, &n, a, &ld, wide_pivots, &info);
    for (int i = 0; i < rows && i < columns; i++)
        pivots[i] = (int)wide_pivots[i] - 1;
}

/* Every elimination starts here. A zero pivot makes the core drop it, and the host says why. */
static void getrf(int rows, int columns, double *a, int lda, int *pivots) {
    if (machine_can_map(working_room)) {
        (wide_integers ? getrf_wide : getrf_narrow)(rows, columns, a, lda, pivots);
        return;
    }
    declined = true;
    a[0] = 0;
    for (int i = 0; i < rows && i < columns; i++)
        pivots[i] = i;
}

static void trsm(int rows, int columns, const double *a, int lda, double *b, int ldb) {
    integer m = to_integer(rows), n = to_integer(columns);
    integer a_step = to_integer(lda), b_step = to_integer(ldb);
    dtrsm("L", "L", "N", "U", &m, &n, &one, a, &a_step, b, &b_step);
}

static void gemm(int rows, int columns, int inner, const double *a, int lda, const double *b,
                 int ldb, double *c, int ldc) {
    integer m = to_integer(rows), n = to_integer(columns), k = to_integer(inner);
    integer a_step = to_integer(lda), b_step = to_integer(ldb), c_step = to_integer(ldc);
    dgemm("N", "N", &m, &n, &k, &minus_one, a, &a_step, b, &b_step, &one, c, &c_step);
}

tbvp_lapack lapack_table(void) {
    return (tbvp_lapack){.getrf = getrf, .trsm = trsm, .gemm = gemm};
}

/* 'c', 'd' or 'i' for the type named in [start, end). Cython prefixes SciPy's own typedefs. */
static char kind_of_type(const char *start, const char *end) {
    static const struct {
        const char *ending;
        char kind;
    } types[] = {{"char", 'c'},    {"_d", 'd'},      {"double", 'd'}, {"int", 'i'},
                 {"int32_t", 'i'}, {"int64_t", 'i'}, {"int64", 'i'},  {"long", 'i'}};
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        size_t length = strlen(types[i].ending);
        if ((size_t)(end - start) >= length && memcmp(end - length, types[i].ending, length) == 0)
            return types[i].kind;
    }
    return '?';
}

/* Whether the signature is "void (T *, T *, ...)" with one T for each letter of `kinds`. */
static bool signature_matches(const char *signature, const char *kinds) {
    static const char opening[] = "void (";
    if (!signature || strncmp(signature, opening, strlen(opening)) != 0)
        return false;
    const char *type = signature + strlen(opening);
    for (; *kinds; kinds++) {
        const char *end = type + strcspn(type, "*,)");
        if (*end != '*' || kind_of_type(type, end - 1) != *kinds ||
            end[1] != (kinds[1] ? ',' : ')'))
            return false;
        type = end + 2;
    }
    return true;
}

static any_routine *find_routine(const char *module_name, const char *name, const char *kinds) {
    PyObject *module = PyImport_ImportModule(module_name);
    PyObject *table = module ? PyObject_GetAttrString(module, "__pyx_capi__") : NULL;
    PyObject *capsule = table ? PyMapping_GetItemString(table, name) : NULL;
    const char *signature = capsule ? PyCapsule_GetName(capsule) : NULL;
    void *address = NULL;
    if (signature_matches(signature, kinds))
        address = PyCapsule_GetPointer(capsule, signature);
    else if (module)
        PyErr_Format(PyExc_ImportError, "tbvp cannot use this SciPy: %s.%s has the signature %s",
                     module_name, name, signature ? signature : "(none)");
    Py_XDECREF(capsule);
    Py_XDECREF(table);
    Py_XDECREF(module);
    return (any_routine *)(uintptr_t)address;
}

int lapack_import(void) {
    static const char lapack[] = "scipy.linalg.cython_lapack", blas[] = "scipy.linalg.cython_blas";
    any_routine *ilaver = find_routine(lapack, "ilaver", "iii");
    any_routine *factor = ilaver ? find_routine(lapack, "dgetrf", "iidiii") : NULL;
    any_routine *solve = factor ? find_routine(blas, "dtrsm", "cccciiddidi") : NULL;
    any_routine *multiply = solve ? find_routine(blas, "dgemm", "cciiiddididdi") : NULL;
    if (!multiply)
        return -1;
    dgetrf = (getrf_routine *)factor;
    dtrsm = (trsm_routine *)solve;
    dgemm = (gemm_routine *)multiply;

    /* A typedef's name need not tell its width, so see how many bytes LAPACK writes. */
    int32_t halves[2] = {-1, -1};
    integer major, minor, patch;
    memcpy(&major, halves, sizeof major);
    ((ilaver_routine *)ilaver)(&major, &minor, &patch);
    memcpy(halves, &major, sizeof major);
    wide_integers = halves[1] != -1;
    return 0;
}
