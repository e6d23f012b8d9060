#include "linearisation.h"

#include "base/common.h"
#include "linalg/determinant.h"
#include "newton/step.h"

/* A swap divides by f, so a forcing is linear only while it is this small beside that. */
#define SWAP_FORCING 1e-5

static size_t point_values(const tbvp_iterate *iterate) {
    return tbvp_curve_points(&iterate->curve) * iterate->n;
}

static tbvp_values values_of(const tbvp_curve *curve, double *p) {
    return (tbvp_values){curve->x, curve->x_low, curve->y, p};
}

static void copy_values(const tbvp_iterate *iterate, tbvp_values to, tbvp_values from) {
    copy_doubles(to.x, from.x, tbvp_curve_points(&iterate->curve));
    copy_doubles(to.x_low, from.x_low, tbvp_curve_points(&iterate->curve));
    copy_doubles(to.y, from.y, point_values(iterate));
    copy_doubles(to.p, from.p, iterate->np);
}

static void go_to(tbvp_iterate *iterate, tbvp_values values) {
    copy_values(iterate, values_of(&iterate->curve, iterate->p), values);
}

static void return_to_base(tbvp_linearisation *linear) {
    tbvp_iterate *iterate = &linear->iterate;
    go_to(iterate, values_of(&linear->base.curve, linear->base.p));
    copy_doubles(iterate->f, linear->f, point_values(iterate));
    copy_doubles(iterate->conditions.residual, linear->residual, iterate->conditions.rows);
}

tbvp_status tbvp_linearise(tbvp_linearisation *linear, const tbvp_host *host,
                           const tbvp_problem *problem, const tbvp_settings *settings,
                           const tbvp_curve *curve, const double *p, int parts, int stages) {
    *linear = (tbvp_linearisation){.pool = {.host = host}, .trouble = {NAN, -1, false}};
    tbvp_pool *pool = &linear->pool;
    tbvp_iterate *iterate = linear->scheme.scaling.iterate = &linear->iterate;
    iterate->pool = pool;
    iterate->settings = settings;
    const tbvp_equations equations = {.problem = problem,
                                      .pool = pool,
                                      .work = &linear->work,
                                      .trouble = &linear->trouble,
                                      .open = {problem->singular != NULL, false},
                                      .start = curve->x[0],
                                      .end = curve->x[tbvp_curve_points(curve) - 1]};
    TBVP_TRY(tbvp_iterate_init(iterate, equations, p));
    TBVP_TRY(parts == 1 && stages == curve->stages
                 ? tbvp_curve_copy(pool, curve, &iterate->curve)
                 : tbvp_curve_divide(pool, curve, parts, stages, &iterate->curve));
    TBVP_TRY(tbvp_iterate_store(iterate, &linear->base));
    TBVP_TRY(tbvp_iterate_linearize(iterate, false));
    TBVP_RESERVE(pool, linear->f, point_values(iterate));
    TBVP_RESERVE(pool, linear->residual, (size_t)iterate->conditions.rows);
    TBVP_RESERVE(pool, linear->other_step, tbvp_step_size(iterate));
    TBVP_TRY(tbvp_pool_status(pool));
    copy_doubles(linear->f, iterate->f, point_values(iterate));
    copy_doubles(linear->residual, iterate->conditions.residual, iterate->conditions.rows);
    return tbvp_scheme_factor(&linear->scheme);
}

void tbvp_linearisation_free(tbvp_linearisation *linear) {
    tbvp_pool_free(&linear->pool);
}

tbvp_status tbvp_linearisation_step(tbvp_linearisation *linear, const tbvp_problem *problem,
                                    tbvp_values at, double *step) {
    tbvp_iterate *iterate = &linear->iterate;
    const tbvp_problem *own = iterate->equations.problem;
    tbvp_status status = TBVP_OK;
    if (problem) {
        iterate->equations.problem = problem;
        iterate->conditions.remembers = false;
        go_to(iterate, at);
        status = tbvp_iterate_evaluate(iterate);
    }
    if (status == TBVP_OK)
        tbvp_scheme_solve(&linear->scheme, step);
    iterate->equations.problem = own;
    return_to_base(linear);
    const size_t size = tbvp_step_size(iterate);
    return status == TBVP_OK && first_not_finite(step, size) < size ? TBVP_NOT_FINITE : status;
}

/* The forcing's size beside the terms that it joins. Scaled by its reciprocal it is as large as
 * can be, so that their rounding costs it the fewest digits. */
static double forcing_size(const tbvp_linearisation *linear, const double *forcing) {
    const tbvp_curve *curve = &linear->base.curve;
    const size_t n = curve->n;
    double size = 0;
    for (size_t i = 0; i < curve->intervals; i++) {
        const double *scale = tbvp_interval_scale(&linear->scheme.scaling, i);
        const size_t first = i * (curve->stages - 1) * n;
        for (size_t at = first; at < first + curve->stages * n; at++) {
            const double slope = fabs(linear->f[at]);
            const double room = (int)(at % n) + 1 == curve->axis[i]
                                    ? SWAP_FORCING * slope
                                    : larger(slope, scale[at % n + 1] / scale[0]);
            size = larger(fabs(forcing[at]) / room, size);
        }
    }
    return size;
}

/* Adds the response to one of the two, by a central difference of steps. */
static void add_response(tbvp_linearisation *linear, const double *forcing, const double *offset,
                         double size, double *step) {
    tbvp_iterate *iterate = &linear->iterate;
    const size_t n = iterate->n, values = point_values(iterate);
    const size_t first = iterate->equations.open[0] ? n : 0;
    const size_t end = values - (iterate->equations.open[1] ? n : 0);
    for (int side = -1; side <= 1 && size > 0; side += 2) {
        for (size_t at = first; forcing && at < end; at++)
            iterate->f[at] += side * forcing[at] / size;
        for (int r = 0; offset && r < iterate->conditions.rows; r++)
            iterate->conditions.residual[r] += side * offset[r] / size;
        tbvp_scheme_solve(&linear->scheme, linear->other_step);
        for (size_t at = 0; at < tbvp_step_size(iterate); at++)
            step[at] += linear->other_step[at] * (side * size / 2);
        return_to_base(linear);
    }
}

void tbvp_linearisation_force(tbvp_linearisation *linear, const double *forcing,
                              const double *offset, double *step) {
    double largest = 0;
    for (int r = 0; r < linear->iterate.conditions.rows; r++)
        largest = larger(fabs(offset[r]), largest);
    memset(step, 0, tbvp_step_size(&linear->iterate) * sizeof *step);
    add_response(linear, forcing, NULL, forcing_size(linear, forcing), step);
    add_response(linear, NULL, offset, largest, step);
}

bool tbvp_linearisation_move(tbvp_linearisation *linear, const double *step, tbvp_values values) {
    tbvp_iterate *iterate = &linear->iterate;
    go_to(iterate, values);
    const bool valid = tbvp_step_take(&linear->scheme.scaling, step, 1, true);
    copy_values(iterate, values, values_of(&iterate->curve, iterate->p));
    return_to_base(linear);
    return valid;
}

void tbvp_linearisation_displace(const tbvp_linearisation *linear, const double *step, double *x,
                                 double *y, double *p) {
    const tbvp_curve *curve = &linear->base.curve;
    const size_t gaps = curve->stages - 1;
    for (size_t i = 0; i < curve->intervals; i++)
        for (size_t point = i * gaps + (i > 0); point <= (i + 1) * gaps; point++)
            x[point] =
                tbvp_step_displace(&linear->scheme.scaling, step, i, point, y + point * curve->n);
    for (int c = 0; c < linear->iterate.np; c++)
        p[c] = step[point_values(&linear->iterate) + c] * linear->scheme.scaling.p_scale[c];
}

static double stretch(const tbvp_linearisation *linear, size_t interval, int stage,
                      int coordinate) {
    const tbvp_piece piece = tbvp_curve_piece(&linear->base.curve, interval);
    return tbvp_piece_stretch(&piece, stage, tbvp_interval_scale(&linear->scheme.scaling, interval),
                              coordinate);
}

/* A chart acts alike on an interval's rows and on the points that it owns. That leaves each
 * region's first point, which has no rows, and the last point of all, which holds x fixed in any
 * chart. */
static bool charts_reverse(const tbvp_linearisation *linear) {
    const tbvp_curve *curve = &linear->base.curve;
    const tbvp_blocks *blocks = &linear->scheme.blocks;
    const size_t closing = curve->intervals - 1;
    const int last = curve->stages - 1, axis = curve->axis[closing];
    bool reversed = false;
    for (size_t region = 0; region < blocks->regions; region++) {
        const size_t first = blocks->station[region].range.first;
        for (int k = 0; k < curve->n; k++)
            reversed ^= stretch(linear, first - (first > 0), first > 0 ? last : 0, k + 1) < 0;
    }
    if (axis == 0)
        return reversed;
    const double slope = linear->f[curve->intervals * last * curve->n + axis - 1];
    return reversed ^ (slope > 0) ^ (stretch(linear, closing, last, 0) < 0) ^
           (stretch(linear, closing, last, axis) < 0);
}

tbvp_status tbvp_linearisation_sign(tbvp_linearisation *linear, int *sign) {
    const tbvp_curve *curve = &linear->base.curve;
    /* At an open right end the first stage's equations come after those of the inner stages. */
    const bool rotated = linear->iterate.equations.open[1] && curve->stages * curve->n % 2 == 1;
    *sign = tbvp_blocks_sign(&linear->scheme.blocks) * (rotated == charts_reverse(linear) ? 1 : -1);
    return tbvp_condensation_sign(&linear->scheme.condensation, &linear->scheme.blocks,
                                  linear->pool.host, sign);
}
