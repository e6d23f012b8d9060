#include "adapt.h"

#include "common.h"

/* A new mesh aims this far below the tolerance, so that one more pass is seldom needed. */
#define TARGET KNOB(TG, 0.125)
/* The monitor tends to overestimate, so a mesh up to this excess is worth verifying. */
#define WORTH_VERIFYING KNOB(WV, 1.5)
/* After this many passes nodes are only added, which rules out cycles. */
#define FREE_PASSES 8
#define MAX_PASSES 200
/* One in this many intervals is "a few". */
#define FEW_OF 4
#define SMALL_MESH 150
#define MAX_RETREATS 3
/* A spike that is still unresolved after this many passes is a single point, and has no weight. */
#define MAX_SPIKE_PASSES 12
/* Passes without progress before rounding is blamed... */
#define MAX_STRIKES 4
/* ...provided that the error is this small beside the curve. */
#define NEAR_ROUNDING 1e-5
/* Each such pass asks this much more of the intervals, in case many small errors add up. */
#define ESCALATION 16
/* A layer this much thinner than its intervals takes more refining than continuation costs. */
#define HOPELESS_STIFFNESS KNOB(HS, 60)
/* Newton's share of the tolerance. */
#define NEWTON_ACCURACY KNOB(NA, 0.1)
/* On a fixed mesh the answer is the discrete solution itself, so Newton goes on to rounding. */
#define FIXED_ACCURACY 1e-6
/* Junctions can swing to and fro between neighbouring nodes for ever. */
#define MAX_CHART_ROUNDS 6

typedef struct {
    int passes, spike_passes, retreats;
    bool keep_nodes, choose_charts, has_solved, passed;
    double least_outstanding, least_error;
    int local_strikes;
    double global_strikes;
    size_t last_judged; /* its intervals */
} history;

tbvp_effort tbvp_effort_for(tbvp_patience patience) {
    switch (patience) {
    case TBVP_HASTY:
        return (tbvp_effort){(int)KNOB(HJ, 12), KNOB(HD, 1e-2), NEWTON_ACCURACY, true, 0};
    case TBVP_PATIENT:
        return (tbvp_effort){150, 1e-10, NEWTON_ACCURACY, true, 0};
    default:
        return (tbvp_effort){60, 1e-10, NEWTON_ACCURACY, true, TBVP_BOLD_STRIDE};
    }
}

static bool automatic_charts(const tbvp_solver *solver) {
    return solver->settings->strategy == TBVP_CHARTS_AUTO;
}

/* The excess at which an interval is cut in two. */
static double halving_excess(const tbvp_solver *solver) {
    return TARGET * pow(2, solver->stages + 1);
}

/* Makes the local errors account for the global one. What arises within an interval is charged to
 * it; what was carried in is charged to all, in proportion to their own. */
static void charge_intervals(tbvp_solver *solver, double strikes) {
    const tbvp_verdict *verdict = &solver->verdict;
    tbvp_local_error *local = solver->monitor.local;
    const size_t intervals = solver->iterate.curve.intervals;
    double highest = TBVP_TINY;
    for (size_t i = 0; i < intervals; i++) {
        local[i].excess = larger(smaller(verdict->own[i], 1 / TBVP_TINY), local[i].excess);
        highest = larger(local[i].excess, highest);
    }
    const double halving = halving_excess(solver);
    const double charge = smaller(verdict->worst, larger(halving, highest));
    const double factor = larger(charge / highest, 1) * pow(ESCALATION, strikes);
    size_t hungry = 0;
    for (size_t i = 0; i < intervals; i++) {
        local[i].excess = highest > TBVP_TINY ? local[i].excess * factor : 2;
        hungry += local[i].excess > halving;
    }
    /* A stubborn error in many intervals may well be noise, which more nodes only make slower to
     * find out. */
    const bool stubborn = intervals > SMALL_MESH && (strikes > 0 || solver->monitor.worst > WORTH_VERIFYING);
    for (size_t i = 0; i < intervals && stubborn && hungry > intervals / FEW_OF / FEW_OF; i++)
        local[i] = (tbvp_local_error){smaller(local[i].excess, halving), 0, local[i].stiffness};
}

static tbvp_status check_conditions(tbvp_solver *solver) {
    tbvp_iterate *iterate = &solver->iterate;
    TBVP_TRY(tbvp_conditions_evaluate(&iterate->conditions, &iterate->curve, iterate->p));
    const int unmet = tbvp_conditions_unmet(&iterate->conditions, solver->settings->bc_tol);
    solver->trouble = (tbvp_trouble){NAN, unmet, true};
    return unmet < 0 ? TBVP_OK : TBVP_BC_UNMET;
}

static tbvp_status blame_worst(tbvp_solver *solver, tbvp_status status) {
    solver->trouble = (tbvp_trouble){solver->verdict.x, solver->verdict.component, false};
    return status;
}

/* Ends a solve whose tolerance is out of reach, on the best curve seen and with its estimate. */
static tbvp_status settle_for_best(tbvp_solver *solver, const history *past, tbvp_status status) {
    /* The monitor may have been too gloomy about a curve that was never verified. */
    const bool untried = !isfinite(past->least_error);
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, untried ? &solver->solved : &solver->best));
    tbvp_status checked = tbvp_solver_solve_mesh(solver, tbvp_effort_for(TBVP_HASTY), true);
    if (checked == TBVP_OK)
        checked = tbvp_solver_verify(solver, true);
    else if (checked > 0)
        TBVP_TRY(tbvp_iterate_load(&solver->iterate, untried ? &solver->solved : &solver->best));
    if (checked != TBVP_OK)
        return checked < 0 ? checked : status;
    if (untried && solver->verdict.worst <= 1)
        return check_conditions(solver);
    /* Where noise decides, a second estimate may be lucky; the first stands. */
    const double luck = untried ? 1 : larger(past->least_error / solver->verdict.worst, 1);
    for (size_t i = 0; i < solver->iterate.curve.intervals && isfinite(luck); i++)
        solver->verdict.excess[i] *= luck;
    return blame_worst(solver, status);
}

/* A failed verification is a strike unless the error has fallen by more than noise does, which
 * halves by chance and averages out over more nodes. A few more nodes at a jump in fun cost little
 * and help erratically, so they count for less. */
static double count_strikes(const tbvp_solver *solver, const history *past) {
    const double intervals = (double)solver->iterate.curve.intervals;
    const double growth = past->last_judged > 0 ? intervals / (double)past->last_judged : 1;
    const double chance = solver->monitor.worst > WORTH_VERIFYING ? 10 : 2;
    if (solver->verdict.worst * larger(growth * sqrt(growth), chance) < past->least_error)
        return 0;
    return past->global_strikes + (intervals > SMALL_MESH && growth > 1 + 1.0 / FEW_OF ? 1 : 0.25);
}

/* Sets `done` with the solve's status, or charges the intervals for another pass. */
static tbvp_status judge(tbvp_solver *solver, history *past, bool *done) {
    const tbvp_status status = tbvp_solver_verify(solver, true);
    const double error = solver->verdict.worst;
    *done = true;
    if (status < 0)
        return status;
    const bool needs_confirming = error <= 1 && solver->verdict.sensitivity > TBVP_DELICATE && !past->passed;
    past->passed = error <= 1;
    if (error <= 1 && !needs_confirming)
        return check_conditions(solver);
    if (needs_confirming) {
        /* Two meshes can agree by chance on a solution that neither should have pinned. */
        for (size_t i = 0; i < solver->iterate.curve.intervals; i++)
            solver->monitor.local[i] = (tbvp_local_error){halving_excess(solver), 0, solver->monitor.local[i].stiffness};
        *done = false;
        past->keep_nodes = true;
        return TBVP_OK;
    }
    past->global_strikes = count_strikes(solver, past);
    past->last_judged = solver->iterate.curve.intervals;
    if (error < past->least_error) {
        past->least_error = error;
        TBVP_TRY(tbvp_iterate_store(&solver->iterate, &solver->best));
    }
    if (past->global_strikes >= MAX_STRIKES)
        return status != TBVP_OK ? status : settle_for_best(solver, past, TBVP_PRECISION);
    *done = false;
    past->keep_nodes = true;
    charge_intervals(solver, past->global_strikes);
    return TBVP_OK;
}

static bool worth_verifying(const tbvp_monitor *monitor, history *past) {
    /* Close to rounding, noise shrinks with the intervals, and a true error far faster. */
    const bool close = monitor->outstanding < NEAR_ROUNDING * NEAR_ROUNDING;
    const bool progress = monitor->outstanding * (close ? 30 : 2) < past->least_outstanding;
    past->local_strikes = progress || monitor->outstanding > NEAR_ROUNDING ? 0 : past->local_strikes + 1;
    if ((progress || close) && monitor->outstanding > 0)
        past->least_outstanding = smaller(monitor->outstanding, past->least_outstanding);
    return monitor->worst <= WORTH_VERIFYING || past->local_strikes >= MAX_STRIKES / 2;
}

/* Without this a chain of warm starts would keep every node that it ever needed. */
static tbvp_status worth_thinning(tbvp_solver *solver, bool *thin) {
    const tbvp_iterate *iterate = &solver->iterate;
    TBVP_TRY(tbvp_mesh_size(&solver->mesh, iterate, solver->monitor.local, solver->stages, TARGET));
    const tbvp_status status = tbvp_mesh_place(&solver->mesh, iterate, solver->monitor.local, false);
    *thin = status == TBVP_OK && 2 * solver->mesh.intervals < iterate->curve.intervals;
    return status < 0 ? status : TBVP_OK;
}

static bool chase_spikes(tbvp_solver *solver, history *past) {
    if (past->spike_passes == MAX_SPIKE_PASSES ||
        !tbvp_monitor_find_spikes(&solver->monitor, &solver->iterate))
        return false;
    past->spike_passes++;
    past->keep_nodes = true;
    return true;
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
    past->keep_nodes |= !charted;
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, &solver->solved));
    if (automatic_charts(solver))
        TBVP_TRY(tbvp_solver_drop_charts(solver));
    const size_t parts = charted ? 1 : (size_t)1 << past->retreats;
    if (parts > 1 && solver->iterate.curve.intervals * parts >= solver->settings->max_nodes)
        return failure;
    return tbvp_solver_divide(solver, (int)parts, solver->stages);
}

/* Sets `done` with the solve's status, or moves the solved iterate to the next mesh. */
static tbvp_status judge_and_remesh(tbvp_solver *solver, history *past, bool *done) {
    bool thin = false;
    if (solver->warm && past->passes == 0)
        TBVP_TRY(worth_thinning(solver, &thin));
    if (!thin && worth_verifying(&solver->monitor, past) && !chase_spikes(solver, past))
        TBVP_TRY(judge(solver, past, done));
    if (*done)
        return TBVP_OK;
    past->has_solved = solver->monitor.unresolved_stiffness == 0;
    TBVP_TRY(tbvp_iterate_store(&solver->iterate, &solver->solved));
    const bool keep_nodes = past->keep_nodes || past->passes >= FREE_PASSES;
    const tbvp_status status = tbvp_solver_remesh(solver, solver->stages, TARGET, keep_nodes,
                                                  past->choose_charts && !keep_nodes);
    *done = status == TBVP_MAX_NODES;
    return *done ? settle_for_best(solver, past, status) : status;
}

static bool hopeless(const tbvp_monitor *monitor, const history *past) {
    return monitor->unresolved_stiffness > (past->passes < FREE_PASSES ? HOPELESS_STIFFNESS : 0);
}

static tbvp_status refine(tbvp_solver *solver, tbvp_patience patience, history *past) {
    solver->newton.tolerance.rough = 0;
    for (bool done = false; !done; past->passes++) {
        if (past->passes == MAX_PASSES)
            return settle_for_best(solver, past, TBVP_PRECISION);
        TBVP_TRY(tbvp_solver_ask_charts(solver));
        const tbvp_status status = tbvp_solver_solve_mesh(solver, tbvp_effort_for(patience), true);
        if (isfinite(past->least_error) && solver->sensitivity > TBVP_DELICATE)
            return settle_for_best(solver, past, TBVP_PRECISION);
        if (status != TBVP_OK)
            TBVP_TRY(status < 0 ? status : retreat(solver, past, status));
        else if (patience == TBVP_HASTY && hopeless(&solver->monitor, past))
            return TBVP_DIVERGED;
        else
            TBVP_TRY(judge_and_remesh(solver, past, &done));
    }
    return TBVP_OK;
}

static history fresh_history(const tbvp_solver *solver) {
    return (history){.choose_charts = automatic_charts(solver),
                     .least_outstanding = INFINITY,
                     .least_error = INFINITY};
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
    TBVP_TRY(tbvp_monitor_update(&solver->monitor, &solver->iterate, &solver->newton.tolerance));
    TBVP_TRY(tbvp_iterate_store(&solver->iterate, &solver->solved));
    const tbvp_status status =
        tbvp_solver_remesh(solver, solver->stages, TARGET, false, past.choose_charts);
    TBVP_TRY(status == TBVP_MAX_NODES ? tbvp_solver_divide(solver, 1, solver->stages) : status);
    return refine(solver, patience, &past);
}

tbvp_status tbvp_solve_fixed(tbvp_solver *solver, tbvp_patience patience) {
    tbvp_effort effort = tbvp_effort_for(patience);
    effort.accuracy = FIXED_ACCURACY;
    effort.keep_order = false;
    solver->newton.tolerance.rough = 0;
    for (int round = 0; round < MAX_CHART_ROUNDS; round++) {
        TBVP_TRY(tbvp_solver_ask_charts(solver));
        if (round > 0 && !solver->charts.changed)
            break;
        TBVP_TRY(tbvp_solver_solve_mesh(solver, effort, false));
    }
    return check_conditions(solver);
}
