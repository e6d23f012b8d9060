#include "search/descent.h"

#include "base/common.h"

#define MAX_STEPS 40
/* The misfit must halve within this many steps that do not lower the shift. */
#define MAX_IDLE_STEPS 6
#define MAX_REJECTIONS 4
/* No unknown moves by more than this share of its size in one step. */
#define RADIUS 1.0
/* The shift falls by this factor after a good step, and rises by it after a bad one. */
#define SHIFT_FACTOR 8
/* It may rise this often in one step. */
#define MAX_SHIFTS 40
/* A step along a curved valley ends on its wall. Up to this many more lead back to the floor. */
#define MAX_RETURNS 4

static double largest(const double *values, size_t count) {
    double most = 0;
    for (size_t i = 0; i < count; i++)
        most = fabs(values[i]) <= most ? most : fabs(values[i]);
    return most;
}

/* Takes the step for the least shift, from the one given up, that keeps it within the radius. */
static tbvp_status advance(tbvp_descent *descent, double *shift, double *misfit) {
    tbvp_least_squares *squares = &descent->squares;
    tbvp_work *work = squares->iterate->equations.work;
    for (int shifts = 0; shifts < MAX_SHIFTS; shifts++, *shift *= SHIFT_FACTOR) {
        work->factorizations++;
        TBVP_TRY(tbvp_poll(squares->iterate->pool->host));
        if (!tbvp_least_squares_step(squares, *shift, descent->step) ||
            !(largest(descent->step, squares->normal.size) <= RADIUS))
            continue;
        tbvp_least_squares_move(squares, descent->step);
        work->newton_steps++;
        TBVP_TRY(tbvp_iterate_evaluate(squares->iterate));
        *misfit = tbvp_least_squares_misfit(squares);
        return TBVP_OK;
    }
    return TBVP_DIVERGED;
}

static tbvp_status linearize(tbvp_least_squares *squares, bool evaluated, bool rescale) {
    TBVP_TRY(tbvp_iterate_linearize(squares->iterate, evaluated));
    return tbvp_least_squares_linearize(squares, rescale);
}

static tbvp_status try_step(tbvp_descent *descent) {
    double misfit = INFINITY;
    TBVP_TRY(advance(descent, &descent->shift, &misfit));
    for (int returns = 0; !(misfit < descent->misfit); returns++) {
        const double on_wall = misfit;
        /* Large enough to keep the step from going along the valley, where it would be noise. */
        double shift = larger(sqrt(misfit), descent->shift);
        if (returns == MAX_RETURNS || !isfinite(shift))
            return TBVP_DIVERGED;
        TBVP_TRY(linearize(&descent->squares, true, false));
        TBVP_TRY(advance(descent, &shift, &misfit));
        if (!(misfit < larger(on_wall / 2, descent->misfit)))
            return TBVP_DIVERGED;
    }
    descent->misfit = misfit;
    return TBVP_OK;
}

static tbvp_status take_step(tbvp_descent *descent) {
    tbvp_least_squares *squares = &descent->squares;
    TBVP_TRY(tbvp_origin_save(&descent->origin, squares->iterate));
    for (int rejections = 0; rejections < MAX_REJECTIONS; rejections++) {
        const tbvp_status status = try_step(descent);
        descent->shift *= status == TBVP_OK ? 1.0 / SHIFT_FACTOR : SHIFT_FACTOR << rejections;
        if (status <= TBVP_OK)
            return status;
        tbvp_origin_restore(&descent->origin, squares->iterate);
        TBVP_TRY(linearize(squares, false, false));
        tbvp_least_squares_misfit(squares);
    }
    return TBVP_DIVERGED;
}

tbvp_status tbvp_descent_begin(tbvp_descent *descent, tbvp_iterate *iterate) {
    descent->squares.iterate = iterate;
    if (!TBVP_RESERVE(iterate->pool, descent->squares.size, (size_t)iterate->n + iterate->np))
        return TBVP_NO_MEMORY;
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    tbvp_natural_sizes(iterate, false, descent->squares.size);
    return TBVP_OK;
}

tbvp_status tbvp_descend(tbvp_descent *descent, double enough) {
    tbvp_least_squares *squares = &descent->squares;
    if (!TBVP_RESERVE(squares->iterate->pool, descent->step, tbvp_step_size(squares->iterate)))
        return TBVP_NO_MEMORY;
    double fall = 1; /* since the misfit last halved */
    for (int steps = 0, idle = 0; steps < MAX_STEPS && idle < MAX_IDLE_STEPS; steps++) {
        TBVP_TRY(linearize(squares, steps > 0, true));
        const double before = descent->misfit = tbvp_least_squares_misfit(squares);
        if (!isfinite(before))
            break;
        if (before <= enough * enough)
            return TBVP_OK;
        descent->shift = steps == 0 ? before : descent->shift;
        const double shift = descent->shift;
        TBVP_TRY(take_step(descent));
        if (descent->misfit <= enough * enough)
            return TBVP_OK;
        fall *= descent->misfit / before;
        idle = fall < 0.5 ? 0 : idle + (descent->shift >= shift);
        fall = fall < 0.5 ? 1 : fall;
    }
    return TBVP_DIVERGED;
}
