#include "drivers/adaptive.h"

#include "base/common.h"
#include "curve/unfold.h"
#include "drivers/spikes.h"
#include "drivers/stopping.h"

/* After this many passes nodes are only added, which rules out cycles. */
#define FREE_PASSES 8
#define MAX_PASSES 200
/* Each retreat doubles the refinement of the last. */
#define MAX_RETREATS 3
/* A layer this much thinner than its intervals takes more refining than continuation costs. */
#define HOPELESS_STIFFNESS 60
/* Up to this much thinner, it takes at most a few times as much. */
#define UNAFFORDABLE_STIFFNESS 2000

typedef struct {
    int passes, retreats;
    bool choose_charts;
    bool has_solved; /* solver->solved is sound enough to go back to */
    tbvp_record errors;
} history;

static bool automatic_charts(const tbvp_solver *solver) {
    return solver->settings->strategy == TBVP_CHARTS_AUTO;
}

/* Without this a chain of warm starts would keep every node that it ever needed. */
static tbvp_status worth_thinning(tbvp_solver *solver, bool *thin) {
    const tbvp_iterate *iterate = &solver->iterate;
    TBVP_TRY(tbvp_mesh_size(&solver->mesh, iterate, solver->local.interval, solver->stages,
                            TBVP_TARGET));
    const tbvp_status status =
        tbvp_mesh_place(&solver->mesh, iterate, solver->local.interval, false);
    *thin = status == TBVP_OK && 2 * solver->mesh.intervals < iterate->curve.intervals;
    return status < 0 ? status : TBVP_OK;
}

/* Newton failed on a mesh made from a solved one, so go back to that. Automatic charts are an
 * economy, and go first. After them the likely cause is a kink that the new points straddle badly,
 * which keeping the nodes and adding more everywhere mends. */
static tbvp_status retreat(tbvp_solver *solver, history *past, tbvp_status failure) {
    const bool charted = past->choose_charts && tbvp_curve_has_chart(&solver->iterate.curve);
    if (!charted && (!past->has_solved || past->retreats == MAX_RETREATS))
        return failure;
    past->choose_charts = false;
    past->retreats += !charted;
    past->errors.keep_nodes |= !charted;
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, &solver->solved));
    if (automatic_charts(solver))
        TBVP_TRY(tbvp_solver_drop_charts(solver));
    const size_t parts = charted ? 1 : (size_t)1 << past->retreats;
    if (parts > 1 && solver->iterate.curve.intervals * parts >= solver->settings->max_nodes)
        return failure;
    return tbvp_solver_divide(solver, (int)parts, solver->stages);
}

static tbvp_status remesh(tbvp_solver *solver, const history *past) {
    tbvp_mesh *mesh = &solver->mesh;
    if (past->errors.pin_features) {
        /* What the scan found may be the far flank of a spike. */
        const bool first =
            past->errors.pinning_passes == 1 && !tbvp_curve_has_chart(&solver->iterate.curve);
        const tbvp_status graded = first ? tbvp_grade_round_fixed_spikes(solver) : TBVP_DIVERGED;
        if (graded <= TBVP_OK)
            return graded < 0 ? graded : tbvp_solver_divide(solver, 1, solver->stages);
        TBVP_TRY(tbvp_mesh_insert(mesh, &solver->iterate, solver->global.scan.where));
        return tbvp_solver_resample(solver, mesh->places, mesh->intervals, solver->stages);
    }
    const bool keep_nodes = past->errors.keep_nodes || past->passes >= FREE_PASSES;
    return tbvp_solver_remesh(solver, solver->stages, TBVP_TARGET, keep_nodes,
                              past->choose_charts && !keep_nodes);
}

/* Sets `done` with the solve's status, or moves the solved iterate to the next mesh. */
static tbvp_status stop_or_remesh(tbvp_solver *solver, history *past, bool *done) {
    bool thin = false;
    if (solver->warm && past->passes == 0)
        TBVP_TRY(worth_thinning(solver, &thin));
    if (!thin)
        TBVP_TRY(tbvp_stop_or_refine(solver, &past->errors, done));
    if (*done)
        return TBVP_OK;
    past->has_solved = solver->local.unresolved_stiffness == 0;
    TBVP_TRY(tbvp_iterate_store(&solver->iterate, &solver->solved));
    const tbvp_status status = remesh(solver, past);
    *done = status == TBVP_MAX_NODES;
    return *done ? tbvp_settle_for_best(solver, &past->errors, status) : status;
}

static bool hopeless(const tbvp_local_errors *errors, const history *past, tbvp_patience patience) {
    if (patience != TBVP_HASTY)
        return patience == TBVP_STEADY && errors->unresolved_stiffness > UNAFFORDABLE_STIFFNESS;
    return errors->unresolved_stiffness > (past->passes < FREE_PASSES ? HOPELESS_STIFFNESS : 0);
}

static tbvp_status refine(tbvp_solver *solver, tbvp_patience patience, history *past) {
    solver->newton.tolerance.rough = 0;
    solver->newton.multiple_root = false;
    for (bool done = false; !done; past->passes++) {
        if (past->passes == MAX_PASSES)
            return tbvp_settle_for_best(solver, &past->errors, TBVP_PRECISION);
        TBVP_TRY(tbvp_solver_ask_charts(solver));
        /* In logarithms Newton's method gains an e-fold a step, where a retreat would lose all. */
        const bool steady = patience == TBVP_HASTY && solver->warm &&
                            tbvp_curve_has_logarithm(&solver->iterate.curve);
        const tbvp_status status =
            tbvp_solver_solve_mesh(solver, tbvp_effort_for(steady ? TBVP_STEADY : patience), true);
        if (isfinite(past->errors.least_error) && solver->sensitivity > TBVP_DELICATE)
            return tbvp_settle_for_best(solver, &past->errors, TBVP_PRECISION);
        if (status != TBVP_OK)
            TBVP_TRY(status < 0 ? status : retreat(solver, past, status));
        else if (hopeless(&solver->local, past, patience))
            return TBVP_DIVERGED;
        else
            TBVP_TRY(stop_or_remesh(solver, past, &done));
    }
    return TBVP_OK;
}

static history fresh_history(const tbvp_solver *solver) {
    return (history){.choose_charts = automatic_charts(solver), .errors = tbvp_record_new()};
}

tbvp_status tbvp_adapt(tbvp_solver *solver, tbvp_patience patience) {
    history past = fresh_history(solver);
    /* A warm start in automatic charts can still retreat from them. */
    if (past.choose_charts && tbvp_curve_has_chart(&solver->iterate.curve))
        TBVP_TRY(tbvp_iterate_store(&solver->iterate, &solver->solved));
    return refine(solver, patience, &past);
}

tbvp_status tbvp_adapt_rough(tbvp_solver *solver, tbvp_patience patience) {
    history past = fresh_history(solver);
    past.has_solved = true;
    solver->newton.tolerance.rough = 0;
    TBVP_TRY(tbvp_local_errors_update(&solver->local, &solver->iterate, &solver->newton.tolerance));
    TBVP_TRY(tbvp_iterate_store(&solver->iterate, &solver->solved));
    const tbvp_status status =
        tbvp_solver_remesh(solver, solver->stages, TBVP_TARGET, false, past.choose_charts);
    TBVP_TRY(status == TBVP_MAX_NODES ? tbvp_solver_divide(solver, 1, solver->stages) : status);
    return refine(solver, patience, &past);
}
