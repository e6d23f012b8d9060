#include "drivers/output.h"

#include "base/common.h"

/* The residual is sampled in this many gaps between stages, spread over the interval. */
#define RESIDUAL_SAMPLES 2

void tbvp_solution_free(const tbvp_host *host, tbvp_solution *solution) {
    const tbvp_curve *curve = &solution->curve;
    void *const arrays[] = {curve->x,        curve->x_low,      curve->y,      curve->bubble,
                            curve->axis,     curve->map,        curve->centre, solution->p,
                            solution->error, solution->residual};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        if (arrays[i])
            host->release(host->context, arrays[i]);
    *solution = (tbvp_solution){0};
}

/* A new array of the host's, holding a copy of `from` unless that is NULL. */
static void *export(tbvp_pool *pool, const void *from, size_t count, size_t size) {
    void *to = pool->failed ? NULL : pool->host->allocate(pool->host->context, count * size + size);
    pool->failed = !to;
    if (to && from)
        memcpy(to, from, count * size);
    return to;
}

/* Points between the stages, where collocation does not force the residual to zero. */
typedef struct {
    int count;
    double fraction[RESIDUAL_SAMPLES];
    tbvp_basis basis[RESIDUAL_SAMPLES], slope[RESIDUAL_SAMPLES];
} samples;

static samples choose_samples(int stages) {
    tbvp_lobatto lobatto;
    tbvp_lobatto_init_points(&lobatto, stages);
    samples chosen = {.count = stages == 2 ? 1 : RESIDUAL_SAMPLES};
    for (int q = 0; q < chosen.count; q++) {
        const int gap = (2 * q + 1) * (stages - 1) / (2 * chosen.count);
        const double fraction = chosen.fraction[q] = (lobatto.c[gap] + lobatto.c[gap + 1]) / 2;
        tbvp_lobatto_basis(&lobatto, fraction, chosen.basis + q);
        /* A product of factors has its own value times the sum of their reciprocals as slope. */
        double sum = 0;
        for (int j = 0; j < stages; j++)
            sum += 1 / (fraction - lobatto.c[j]);
        for (int j = 0; j < stages; j++)
            chosen.slope[q].stage[j] =
                chosen.basis[q].stage[j] * (sum - 1 / (fraction - lobatto.c[j]));
        chosen.slope[q].bubble = chosen.basis[q].bubble * sum;
    }
    return chosen;
}

/* The sum over components of the squared relative residual at one sample. */
static double squared_residual(const tbvp_piece *piece, const tbvp_basis *slope, double x,
                               double x_low, const double *y, const double *f) {
    const double speed = tbvp_piece_velocity(piece, slope, 0, x, x_low, y);
    double sum = 0;
    for (int k = 0; k < piece->n; k++) {
        const double change = tbvp_piece_velocity(piece, slope, k + 1, x, x_low, y);
        const double relative = (change / speed - f[k]) / (1 + fabs(f[k]));
        sum += relative * relative;
    }
    return sum;
}

static tbvp_status set_residuals(tbvp_iterate *iterate, double *residual) {
    const tbvp_curve *curve = &iterate->curve;
    const samples at = choose_samples(curve->stages);
    const size_t n = curve->n, batch = tbvp_equations_batch(&iterate->equations) / at.count;
    const size_t most = (curve->intervals < batch ? curve->intervals : batch) * at.count;
    double *x = NULL;
    if (!TBVP_RESERVE(iterate->pool, x, most * (2 + 2 * n)))
        return TBVP_NO_MEMORY;
    double *x_low = x + most, *y = x_low + most, *f = y + most * n;
    for (size_t first = 0; first < curve->intervals; first += batch) {
        const size_t end = first + batch < curve->intervals ? first + batch : curve->intervals;
        size_t point = 0;
        for (size_t i = first; i < end; i++) {
            const tbvp_piece piece = tbvp_curve_piece(curve, i);
            for (int q = 0; q < at.count; q++, point++)
                tbvp_piece_point(&piece, at.fraction[q], at.basis + q, x + point, x_low + point,
                                 y + point * n);
        }
        TBVP_TRY(tbvp_equations_evaluate(&iterate->equations, (tbvp_points){point, x, x_low, y},
                                         iterate->p, f));
        point = 0;
        for (size_t i = first; i < end; i++) {
            const tbvp_piece piece = tbvp_curve_piece(curve, i);
            double sum = 0;
            for (int q = 0; q < at.count; q++, point++)
                sum += squared_residual(&piece, at.slope + q, x[point], x_low[point], y + point * n,
                                        f + point * n);
            residual[i] = sqrt(sum / at.count);
        }
    }
    return TBVP_OK;
}

static tbvp_status fill(tbvp_solver *solver, tbvp_solution *solution) {
    tbvp_iterate *iterate = &solver->iterate;
    tbvp_pool *pool = &solver->pool;
    const tbvp_curve *from = &iterate->curve;
    const size_t points = tbvp_curve_points(from), intervals = from->intervals, n = from->n;
    /* The factors outweigh the copy, so without them the peak of memory does not rise. */
    tbvp_pool_release(pool, solver->newton.scheme.blocks.matrices);
    tbvp_curve *to = &solution->curve;
    *to = (tbvp_curve){.n = from->n, .stages = from->stages, .intervals = intervals};
    to->x = export(pool, from->x, points, sizeof *to->x);
    to->x_low = export(pool, from->x_low, points, sizeof *to->x_low);
    to->y = export(pool, from->y, points * n, sizeof *to->y);
    to->bubble = export(pool, from->bubble, intervals * n, sizeof *to->bubble);
    to->axis = export(pool, from->axis, intervals, sizeof *to->axis);
    to->map = export(pool, from->map, intervals * n, sizeof *to->map);
    if (tbvp_curve_has_centre(from))
        to->centre = export(pool, from->centre, 2 * intervals, sizeof *to->centre);
    solution->p = export(pool, iterate->p, iterate->np, sizeof *solution->p);
    solution->residual = export(pool, NULL, intervals, sizeof *solution->residual);
    if (solver->estimated)
        solution->error = export(pool, NULL, intervals, sizeof *solution->error);
    TBVP_TRY(tbvp_pool_status(pool));
    for (size_t i = 0; solution->error && i < intervals; i++)
        solution->error[i] = solver->global.excess[i] * solver->settings->tol;

    solution->trouble_x = solver->trouble.x;
    solution->trouble_component = solver->trouble.component;
    solution->trouble_in_bc = solver->trouble.in_bc;
    solution->reached = solver->reached;
    TBVP_TRY(set_residuals(iterate, solution->residual));
    if (tbvp_conditions_evaluate(&iterate->conditions, from, iterate->p) == TBVP_ABORTED)
        return TBVP_ABORTED;
    solution->bc_residual = tbvp_conditions_largest(&iterate->conditions);
    solution->work = solver->work;
    return TBVP_OK;
}

tbvp_status tbvp_output(tbvp_solver *solver, tbvp_solution *solution) {
    const tbvp_status status = fill(solver, solution);
    if (status != TBVP_OK)
        tbvp_solution_free(solver->pool.host, solution);
    return status;
}
