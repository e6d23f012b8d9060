/* After each solved mesh: is this the answer, the best that can be had, or worth refining? */
#ifndef TBVP_STOPPING_H
#define TBVP_STOPPING_H

#include "drivers/solver_state.h"

/* A new mesh aims this far below the tolerance, so that one more pass is seldom needed. */
#define TBVP_TARGET 0.125

/* What the meshes so far have shown. A strike is a pass without progress. */
typedef struct {
    double least_outstanding; /* as in local_error.h */
    double least_error;       /* of solver->best, over the tolerance; infinite if there is none */
    int local_strikes;
    double global_strikes;
    size_t last_intervals; /* of the last mesh that failed verification */
    /* The last mesh of all, its largest error, and its global one if that was estimated. */
    double last_size, last_excess, last_global;
    int spike_passes, pinning_passes;
    /* At each open end: the interval when its error last fell by half. */
    struct {
        double width, excess;
    } tip[2];
    bool passed;       /* the last verification did */
    bool pin_features; /* the next mesh needs just a node where the scan found something */
    bool keep_nodes;   /* errors are now charged to these very intervals */
} tbvp_record;

static inline tbvp_record tbvp_record_new(void) {
    return (tbvp_record){.least_outstanding = INFINITY, .least_error = INFINITY};
}

/* For an iterate with local errors, straight from Newton. Either sets `done` and returns the
 * solve's status, or leaves in solver->local the errors that the next mesh must remove. */
tbvp_status tbvp_stop_or_refine(tbvp_solver *solver, tbvp_record *past, bool *done);

/* Ends a solve whose tolerance is out of reach with `status`, on the best curve seen, or failing
 * that on solver->solved, and with its estimate. */
tbvp_status tbvp_settle_for_best(tbvp_solver *solver, const tbvp_record *past, tbvp_status status);

#endif
