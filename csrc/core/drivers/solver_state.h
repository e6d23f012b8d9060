/* Everything that one solve holds, and the moves that its drivers share. */
#ifndef TBVP_SOLVER_STATE_H
#define TBVP_SOLVER_STATE_H

#include "error/global_error.h"
#include "mesh/chart_choice.h"

typedef struct {
    tbvp_pool pool;
    const tbvp_settings *settings;
    int stages; /* of the answer */
    tbvp_work work;
    tbvp_trouble trouble;
    double reached;        /* as in tbvp_progress */
    size_t most_intervals; /* of any mesh so far */
    double sensitivity;    /* where Newton diverged on the last mesh, and otherwise 0 */

    tbvp_iterate iterate;
    tbvp_newton newton;
    tbvp_local_errors local;
    tbvp_mesh mesh;
    tbvp_charts charts;
    tbvp_global_error global;
    bool estimated; /* the global error is that of the iterate's curve */
    bool giving_up; /* the next estimate is reported, however large */
    bool neighbours_tested;
    bool warm;               /* the mesh was made by an earlier solve, and may be thinned */
    const tbvp_state *given; /* the user's guess, on all of its nodes */
    tbvp_curve spare;
    tbvp_state halved, solved, best;
} tbvp_solver;

typedef enum {
    TBVP_HASTY,     /* gives up, with TBVP_DIVERGED, as soon as continuation looks cheaper */
    TBVP_STEADY,    /* the same, but after more steps, damping and refining */
    TBVP_PATIENT,   /* nothing else is left to try */
    TBVP_BOLD,      /* the same with undamped Newton */
    TBVP_FORGIVING, /* the same with steps that are damped only so far */
} tbvp_patience;

/* Newton's limits for that patience. */
tbvp_effort tbvp_effort_for(tbvp_patience patience);

/* The least error that can be vouched for at a multiple root. */
#define TBVP_MULTIPLE_ROOT_ERROR 1e-7

/* The stages that reach a tolerance with the least work. */
int tbvp_stages_for(double tol, int n);

/* Newton on the iterate's mesh, then the local errors if `with_errors`, and otherwise just the
 * bubbles; counts and reports the mesh. */
tbvp_status tbvp_solver_solve_mesh(tbvp_solver *solver, tbvp_effort effort, bool with_errors);

/* Estimates the global error of a solved iterate, as in global_error.h. To be `decisive`, the
 * estimate must follow Newton directly, with its factors at hand. */
tbvp_status tbvp_solver_estimate_error(tbvp_solver *solver, bool decisive);

/* Finds out, once, whether fun depends on the other points of a call; see quirks.h. */
tbvp_status tbvp_solver_test_neighbours(tbvp_solver *solver);

/* TBVP_BC_UNMET, with the condition recorded, unless the iterate meets them all. */
tbvp_status tbvp_solver_check_conditions(tbvp_solver *solver);

/* Each replaces the iterate's curve, and leaves the old one in `spare`. */
tbvp_status tbvp_solver_resample(tbvp_solver *solver, const tbvp_place *places, size_t intervals,
                                 int stages);
tbvp_status tbvp_solver_divide(tbvp_solver *solver, int parts, int stages);
tbvp_status tbvp_solver_drop_charts(tbvp_solver *solver);

/* Evaluates the iterate and puts it in the charts that the user's strategy gives, if there is
 * one. solver->charts.changed tells whether anything moved. */
tbvp_status tbvp_solver_ask_charts(tbvp_solver *solver);

/* Moves an iterate with local errors to a mesh whose errors should be `target` times the
 * tolerance, and with `choose_charts` to the automatic charts. */
tbvp_status tbvp_solver_remesh(tbvp_solver *solver, int stages, double target, bool keep_nodes,
                               bool choose_charts);

#endif
