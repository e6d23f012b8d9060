/* The unknown that moves fastest is pinned in place of the distance, which Newton then finds by
 * bordering (Rheinboldt's local parametrisation). */
#include "cold_start/fold.h"

#include "base/common.h"

/* Strides are the change of the pinned unknown, relative to its size. */
#define FIRST_STRIDE 0.1
#define LONGEST_STRIDE 0.5
#define SHORTEST_STRIDE 1e-3
#define MAX_STRIDES 150
/* This many short strides mean noise or a kink rather than a fold. */
#define MAX_CRAWL 10
#define MAX_CORRECTIONS 6
/* This far past the place where steps failed, they are worth trying again. */
#define CLEARANCE 0.1
/* A path that has turned back this far beyond its start is not coming round again. */
#define FARTHEST_BACK 40.0

typedef struct {
    size_t index; /* in a step */
    double rate;  /* relative to its size, for one unit less of distance */
} pin;

static pin choose_pin(const tbvp_iterate *iterate, const tbvp_predictor *predictor) {
    const size_t n = iterate->n, values = tbvp_curve_points(&predictor->anchor.curve) * n;
    pin fastest = {0, 0};
    for (size_t i = 0; i < values + iterate->np; i++) {
        const double value =
            i < values ? predictor->anchor.curve.y[i] : predictor->anchor.p[i - values];
        const double rate =
            i < values ? predictor->tangent.curve.y[i] : predictor->tangent.p[i - values];
        const double relative =
            rate / (fabs(value) + iterate->typical[i < values ? i % n : n + i - values]);
        if (fabs(relative) > fabs(fastest.rate))
            fastest = (pin){i, relative};
    }
    return fastest;
}

/* 1, or -1 where a step's entry runs against its unknown, as in the logarithm of a negative one. */
static double orientation(const tbvp_newton *newton, size_t index) {
    const tbvp_curve *curve = &newton->scheme.scaling.iterate->curve;
    const size_t n = curve->n, point = index / n;
    if (point >= tbvp_curve_points(curve))
        return 1;
    const size_t owner = (point - (point > 0)) / (curve->stages - 1);
    const double *scale = tbvp_interval_scale(&newton->scheme.scaling, owner);
    return copysign(1, tbvp_chart_stretch(tbvp_curve_chart(curve, owner), curve->y + point * n,
                                          scale, (int)(index % n) + 1));
}

/* Newton with the pin held. `rate` returns with the sign that the pin's rate has at the solution.
 */
static tbvp_status correct_pinned(tbvp_solver *solver, tbvp_path *path, pin *held, double *distance,
                                  int *corrections) {
    tbvp_newton *newton = &solver->newton;
    double before = INFINITY;
    for (*corrections = 1; *corrections <= MAX_CORRECTIONS && *distance > 0; ++*corrections) {
        TBVP_TRY(tbvp_path_linearize(solver, path, *distance));
        double *step = newton->next_step;
        held->rate = newton->step[held->index] * orientation(newton, held->index);
        const double advance = -step[held->index] / newton->step[held->index];
        for (size_t i = 0; i < tbvp_step_size(&solver->iterate); i++)
            step[i] += advance * newton->step[i];
        const double size = fabs(advance) + tbvp_step_norm(&newton->scheme.scaling,
                                                           solver->iterate.typical, step, 0, step);
        if (!(size < smaller(before, 1)))
            break;
        tbvp_step_take(&newton->scheme.scaling, step, 1, false);
        *distance -= advance;
        tbvp_homotopy_set(&path->homotopy, &solver->iterate, *distance);
        if (size < newton->tolerance.rough && *distance > 0) {
            TBVP_TRY(tbvp_iterate_evaluate(&solver->iterate));
            return tbvp_local_errors_update(&solver->local, &solver->iterate, &newton->tolerance);
        }
        before = size;
    }
    return TBVP_DIVERGED;
}

/* `heading` is 1 while the distance falls along the path, and -1 while it grows. */
static tbvp_status take_stride(tbvp_solver *solver, tbvp_path *path, double *stride,
                               double *heading) {
    const pin chosen = choose_pin(&solver->iterate, &path->predictor);
    path->predictor.layers.count = 0;
    while (*stride >= SHORTEST_STRIDE) {
        const double step = *heading * *stride / larger(fabs(chosen.rate), LONGEST_STRIDE);
        double distance = path->distance - step;
        pin held = chosen;
        int corrections = 0;
        tbvp_status status = tbvp_path_predict(solver, path, step);
        if (status == TBVP_OK)
            status = correct_pinned(solver, path, &held, &distance, &corrections);
        if (status < 0)
            return status;
        if (status == TBVP_OK && tbvp_path_excess(solver) < TBVP_USABLE_EXCESS) {
            *heading *= (held.rate > 0) == (chosen.rate > 0) ? 1 : -1;
            *stride = smaller(*stride * (corrections <= 3 ? 1.5 : 1), LONGEST_STRIDE);
            return tbvp_path_accept(solver, path, distance);
        }
        *stride /= 3;
    }
    return TBVP_DIVERGED;
}

tbvp_status tbvp_round_folds(tbvp_solver *solver, tbvp_path *path) {
    const double barrier = path->distance, beyond = barrier - CLEARANCE * smaller(barrier, 1);
    double stride = FIRST_STRIDE, heading = 1;
    for (int taken = 0, crawled = 0; taken < MAX_STRIDES && crawled < MAX_CRAWL; taken++) {
        const double before = path->distance;
        TBVP_TRY(take_stride(solver, path, &stride, &heading));
        /* Past the barrier, or about to pass it and the path's end in one stride. */
        const bool past = (taken > 1 || path->distance < barrier / 2) && path->distance < beyond;
        const bool arriving = before > barrier && path->distance < 2 * (before - path->distance);
        if (heading > 0 && (past || arriving))
            return TBVP_OK;
        crawled += stride < FIRST_STRIDE / 10;
        if (path->distance > path->homotopy.start + FARTHEST_BACK)
            break;
        TBVP_TRY(tbvp_path_anchor(solver, path));
    }
    return TBVP_DIVERGED;
}
