#include "drivers/stopping.h"

#include "base/common.h"
#include "error/rounding.h"
#include "error/turning_points.h"

/* Local errors tend to be overestimated, so a mesh up to this excess is worth verifying. */
#define WORTH_VERIFYING 1.5
/* Strikes before rounding is blamed... */
#define MAX_STRIKES 4
/* ...provided that the error is this small beside the curve. */
#define NEAR_ROUNDING 1e-5
/* Each strike asks this much more of the intervals, in case many small errors add up. */
#define ESCALATION 16
/* A pass on a mesh this small, or one that has grown less than this, is cheap and counts lightly.
 */
#define SMALL_MESH 150
#define REAL_GROWTH 1.25
#define LIGHT_STRIKE 0.25
/* Rounding explains an error of up to this many times one sample of it... */
#define NOISE_SCATTER 100
/* ...and no mesh averages this excess of it away. */
#define HOPELESS_NOISE 4
/* More than one interval in this many is no longer a single feature. */
#define MANY_OF 16
/* A spike that is still unresolved after this many passes is a single point, and has no weight. */
#define MAX_SPIKE_PASSES 12

/* An error that outlasts this much shrinking of the interval at a singular end is no layer. */
#define ENDLESS_SHRINKING 1e12
/* Where rounding in x ends the shrinking, this much is taken for as good a sign. */
#define LONG_SHRINKING 1e4

/* The excess at which an interval is cut in two. */
static double halving_excess(const tbvp_solver *solver) {
    return TBVP_TARGET * pow(2, solver->stages + 1);
}

/* Makes the local errors account for the global one. What arises within an interval is charged to
 * it; what was carried in is charged to all, in proportion to their own. */
static void charge_intervals(tbvp_solver *solver, double strikes) {
    const tbvp_global_error *global = &solver->global;
    tbvp_local_error *local = solver->local.interval;
    const size_t intervals = solver->iterate.curve.intervals;
    double highest = TBVP_TINY;
    for (size_t i = 0; i < intervals; i++) {
        local[i].excess = larger(smaller(global->own[i], 1 / TBVP_TINY), local[i].excess);
        highest = larger(local[i].excess, highest);
    }
    const double halving = halving_excess(solver);
    const double charge = smaller(global->worst, larger(halving, highest));
    const double factor = larger(charge / highest, 1) * pow(ESCALATION, strikes);
    size_t hungry = 0;
    for (size_t i = 0; i < intervals; i++) {
        local[i].excess = highest > TBVP_TINY ? local[i].excess * factor : 2;
        hungry += local[i].excess > halving;
    }
    /* A stubborn error in many intervals may well be noise, which more nodes only make slower to
     * find out. */
    const bool stubborn =
        intervals > SMALL_MESH && (strikes > 0 || solver->local.worst > WORTH_VERIFYING);
    for (size_t i = 0; i < intervals && stubborn && hungry > intervals / MANY_OF; i++)
        local[i] = (tbvp_local_error){smaller(local[i].excess, halving), 0, local[i].stiffness};
}

static tbvp_status blame_worst(tbvp_solver *solver, tbvp_status status) {
    solver->trouble = (tbvp_trouble){solver->global.x, solver->global.component, false};
    return status;
}

static bool is_free(const tbvp_solver *solver) {
    return solver->global.undetermined && solver->global.conditioning.condition > TBVP_DELICATE;
}

tbvp_status tbvp_settle_for_best(tbvp_solver *solver, const tbvp_record *past, tbvp_status status) {
    /* The local errors may have been too gloomy about a curve that was never verified. */
    const bool untried = !isfinite(past->least_error);
    const tbvp_state *const best = untried ? &solver->solved : &solver->best;
    TBVP_TRY(tbvp_iterate_load(&solver->iterate, best));
    tbvp_status checked = tbvp_solver_solve_mesh(solver, tbvp_effort_for(TBVP_HASTY), true);
    if (checked > 0) {
        /* It converged before. Magnified rounding makes that a matter of luck, so it stands. */
        TBVP_TRY(tbvp_iterate_load(&solver->iterate, best));
        checked = tbvp_newton_direction(&solver->newton, false);
    }
    solver->giving_up = true;
    if (checked == TBVP_OK)
        checked = tbvp_solver_estimate_error(solver, true);
    solver->giving_up = false;
    if (checked != TBVP_OK)
        return checked < 0 ? checked : status;
    if (untried && solver->global.worst <= 1)
        return tbvp_solver_check_conditions(solver);
    /* Where noise decides, a second estimate may be lucky; the first stands. */
    const double luck = untried ? 1 : larger(past->least_error / solver->global.worst, 1);
    for (size_t i = 0; i < solver->iterate.curve.intervals && isfinite(luck); i++)
        solver->global.excess[i] *= luck;
    /* More nodes would not hold a curve that the equations leave free. */
    return blame_worst(solver, !untried && is_free(solver) ? TBVP_PRECISION : status);
}

/* A failed verification is a strike unless the error has fallen by more than noise does, which
 * halves by chance and averages out over more nodes. A few more nodes at a jump in fun cost little
 * and help erratically, so they count for less. */
static double count_strikes(const tbvp_solver *solver, const tbvp_record *past) {
    const double intervals = (double)solver->iterate.curve.intervals;
    const double growth = past->last_intervals > 0 ? intervals / (double)past->last_intervals : 1;
    const double chance = solver->local.worst > WORTH_VERIFYING ? 10 : 2;
    if (solver->global.worst * larger(growth * sqrt(growth), chance) < past->least_error)
        return 0;
    /* A finer mesh only shows more clearly that nothing holds the solution. */
    if (is_free(solver))
        return past->global_strikes + 1;
    return past->global_strikes +
           (intervals > SMALL_MESH && growth > REAL_GROWTH ? 1 : LIGHT_STRIKE);
}

/* A node on a feature keeps it in sight, where refining round it may well miss it again. */
static bool pin_features(tbvp_solver *solver, tbvp_record *past) {
    tbvp_global_error *global = &solver->global;
    for (size_t i = 0; global->found_between && i < solver->iterate.curve.intervals; i++) {
        if (!(global->own[i] > 1 && global->scan.where[i] < 1))
            global->scan.where[i] = 0;
        past->pin_features |= global->scan.where[i] > 0 && past->pinning_passes < MAX_SPIKE_PASSES;
    }
    past->pinning_passes += past->pin_features;
    past->keep_nodes |= past->pin_features;
    return past->pin_features;
}

/* Whether a large mesh has grown to little effect, and rounding is found to be the reason. An error
 * that is resolved falls at least as the square of the spacing. Must follow Newton directly. */
static tbvp_status chases_noise(tbvp_solver *solver, tbvp_record *past, double excess,
                                bool *chasing) {
    const double size = (double)solver->iterate.curve.intervals, growth = size / past->last_size;
    const bool slow =
        size > SMALL_MESH && excess > 1 && excess * growth * growth > past->last_excess;
    past->last_size = size;
    past->last_excess = excess;
    double noise = 0;
    const tbvp_status status = slow ? tbvp_rounding_excess(&solver->newton, &noise) : TBVP_OK;
    *chasing = noise > HOPELESS_NOISE && NOISE_SCATTER * noise > excess;
    return status < 0 ? status : TBVP_OK;
}

/* Sets `done` with the solve's status, or charges the intervals for another pass. */
static tbvp_status decide_by_global_error(tbvp_solver *solver, tbvp_record *past, bool *done) {
    const tbvp_status status = tbvp_solver_estimate_error(solver, true);
    const double error = solver->global.worst;
    past->last_global = error;
    *done = true;
    if (status < 0)
        return status;
    const bool needs_confirming =
        error <= 1 && solver->global.conditioning.sensitivity > TBVP_DELICATE && !past->passed;
    past->passed = error <= 1;
    if (error <= 1 && !needs_confirming)
        return tbvp_solver_check_conditions(solver);
    if (needs_confirming) {
        /* Two meshes can agree by chance on a solution that neither should have pinned. */
        for (size_t i = 0; i < solver->iterate.curve.intervals; i++)
            solver->local.interval[i] =
                (tbvp_local_error){halving_excess(solver), 0, solver->local.interval[i].stiffness};
        *done = false;
        past->keep_nodes = true;
        return TBVP_OK;
    }
    if (status == TBVP_OK && pin_features(solver, past)) {
        *done = false;
        return TBVP_OK;
    }
    past->global_strikes = count_strikes(solver, past);
    past->last_intervals = solver->iterate.curve.intervals;
    if (error < past->least_error) {
        past->least_error = error;
        TBVP_TRY(tbvp_iterate_store(&solver->iterate, &solver->best));
    }
    const bool at_limit =
        solver->newton.multiple_root && error <= TBVP_MULTIPLE_ROOT_ERROR / solver->settings->tol;
    if (past->global_strikes >= MAX_STRIKES || at_limit)
        return status != TBVP_OK ? status : tbvp_settle_for_best(solver, past, TBVP_PRECISION);
    *done = false;
    past->keep_nodes = true;
    charge_intervals(solver, past->global_strikes);
    return TBVP_OK;
}

static bool worth_verifying(const tbvp_local_errors *errors, tbvp_record *past) {
    /* Close to rounding, noise shrinks with the intervals, and a true error far faster. */
    const bool close = errors->outstanding < NEAR_ROUNDING * NEAR_ROUNDING;
    const bool progress = errors->outstanding * (close ? 30 : 2) < past->least_outstanding;
    past->local_strikes =
        progress || errors->outstanding > NEAR_ROUNDING ? 0 : past->local_strikes + 1;
    if ((progress || close) && errors->outstanding > 0)
        past->least_outstanding = smaller(errors->outstanding, past->least_outstanding);
    return errors->worst <= WORTH_VERIFYING || past->local_strikes >= MAX_STRIKES / 2;
}

static bool chase_unseen(tbvp_solver *solver, tbvp_record *past) {
    if (past->spike_passes == MAX_SPIKE_PASSES)
        return false;
    const bool spikes = tbvp_local_errors_find_spikes(&solver->local, &solver->iterate);
    if (!tbvp_resolve_turning_points(solver->local.interval, &solver->iterate) && !spikes)
        return false;
    past->spike_passes++;
    past->keep_nodes = true;
    return true;
}

/* TBVP_BC_UNMET if the curve has no limit at an open end, and TBVP_PRECISION if it comes to it too
 * slowly for doubles. */
static tbvp_status check_open_end(tbvp_solver *solver, tbvp_record *past, int side) {
    const tbvp_iterate *iterate = &solver->iterate;
    const size_t i = side ? iterate->curve.intervals - 1 : 0;
    const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
    const double width = tbvp_piece_width(&piece), excess = solver->local.interval[i].excess;
    const double order = log(past->tip[side].excess / excess) / log(past->tip[side].width / width);
    if (isfinite(order) && excess > 0)
        solver->mesh.tip_order[side] = order > 0 && order < 1 ? order : 0;
    if (excess <= WORTH_VERIFYING || !(2 * excess > past->tip[side].excess) ||
        past->tip[side].width == 0) {
        past->tip[side].width = width;
        past->tip[side].excess = excess;
    }
    const bool shortest = width < tbvp_shortest_open_interval(iterate, side);
    const bool unbounded =
        past->tip[side].width > (shortest ? LONG_SHRINKING : ENDLESS_SHRINKING) * width;
    if (!unbounded && !(shortest && (excess > WORTH_VERIFYING || past->global_strikes > 0)))
        return TBVP_OK;
    solver->trouble =
        (tbvp_trouble){side ? iterate->equations.end : iterate->equations.start, -1, false};
    return unbounded ? TBVP_BC_UNMET : TBVP_PRECISION;
}

tbvp_status tbvp_stop_or_refine(tbvp_solver *solver, tbvp_record *past, bool *done) {
    *done = true;
    past->pin_features = false;
    for (int side = 0; side < 2; side++) {
        const tbvp_status status =
            solver->iterate.equations.open[side] ? check_open_end(solver, past, side) : TBVP_OK;
        if (status == TBVP_PRECISION)
            TBVP_TRY(tbvp_solver_estimate_error(solver, false));
        TBVP_TRY(status);
    }
    /* The global error is the last mesh's, if that got so far. */
    const double excess = larger(solver->local.worst, past->last_global);
    past->last_global = 0;
    TBVP_TRY(chases_noise(solver, past, excess, done));
    if (*done) {
        TBVP_TRY(tbvp_iterate_store(&solver->iterate, &solver->solved));
        return tbvp_settle_for_best(solver, past, TBVP_PRECISION);
    }
    if (!worth_verifying(&solver->local, past) || chase_unseen(solver, past))
        return TBVP_OK;
    return decide_by_global_error(solver, past, done);
}
