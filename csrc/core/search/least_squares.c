#include "search/least_squares.h"

#include "base/common.h"
#include "equations/regions.h"
#include "newton/scaling.h"

static void set_weights(tbvp_least_squares *squares) {
    const tbvp_curve *curve = &squares->iterate->curve;
    const size_t n = curve->n, points = tbvp_curve_points(curve);
    for (size_t i = 0; i < points; i++) {
        const size_t left = i - (i > 0), right = i + (i + 1 < points);
        const double span =
            (curve->x[right] - curve->x[left]) + (curve->x_low[right] - curve->x_low[left]);
        for (size_t k = 0; k < n; k++)
            squares->weight[i * n + k] = span / (2 * tbvp_curve_length(curve));
    }
    for (int c = 0; c < squares->iterate->np; c++)
        squares->weight[points * n + c] = 1;
}

static void grow_sizes(tbvp_least_squares *squares) {
    const tbvp_iterate *iterate = squares->iterate;
    const size_t n = iterate->n, values = tbvp_curve_points(&iterate->curve) * n;
    for (size_t at = 0; at < values; at++)
        squares->size[at % n] = larger(fabs(iterate->curve.y[at]), squares->size[at % n]);
    for (int c = 0; c < iterate->np; c++)
        squares->size[n + c] = larger(fabs(iterate->p[c]), squares->size[n + c]);
}

/* The entry of a step that a column of the conditions stands for. */
static size_t condition_unknown(const tbvp_iterate *iterate, int column) {
    const tbvp_problem *problem = iterate->equations.problem;
    const size_t n = iterate->n, regions = (size_t)problem->joints + 1, end = column / n;
    if (end >= 2 * regions)
        return tbvp_curve_points(&iterate->curve) * n + column - 2 * regions * n;
    const tbvp_range region = tbvp_region_range(problem, &iterate->curve, end % regions);
    const size_t node = end < regions ? region.first : region.end;
    return node * (iterate->curve.stages - 1) * n + column % n;
}

static double condition_entry(const tbvp_least_squares *squares, int row, int column) {
    const tbvp_conditions *conditions = &squares->iterate->conditions;
    return tbvp_conditions_derivative(conditions, row, column) *
           squares->size[tbvp_conditions_unknown(conditions, column)];
}

static void set_factors(tbvp_least_squares *squares) {
    const tbvp_iterate *iterate = squares->iterate;
    const size_t n = iterate->n, np = iterate->np, points = tbvp_curve_points(&iterate->curve);
    for (size_t r = 0; r < n; r++) {
        double terms = squares->size[r] / tbvp_curve_length(&iterate->curve);
        for (size_t row = r; row < points * n; row += n) {
            double sum = 0;
            for (size_t k = 0; k < n; k++)
                sum += fabs(iterate->jacobian.by_y[row * n + k]) * squares->size[k];
            for (size_t c = 0; c < np; c++)
                sum += fabs(iterate->jacobian.by_p[row * np + c]) * squares->size[n + c];
            terms += squares->weight[row] * sum;
        }
        squares->factor[r] = 1 / terms;
    }
    for (int r = 0; r < iterate->conditions.rows; r++) {
        double terms = 0;
        for (int c = 0; c < iterate->conditions.columns; c++)
            terms += fabs(condition_entry(squares, r, c));
        squares->factor[n + r] = isnormal(terms) ? 1 / terms : 0;
    }
}

/* What scales h times the defect of equation r at a stage. A joint has no equations. */
static double defect_factor(const tbvp_least_squares *squares, const tbvp_piece *piece, int r) {
    const tbvp_curve *curve = &squares->iterate->curve;
    if (tbvp_in_joint(squares->iterate->equations.problem, curve,
                      piece->first / (piece->stages - 1)))
        return 0;
    const double length = tbvp_curve_length(curve);
    return squares->factor[r] / (sqrt(piece->h) * sqrt(length * (piece->stages - 1)));
}

static void append(tbvp_least_squares *squares, size_t row, size_t column, double entry) {
    const size_t at = squares->start[row + 1];
    squares->column[at] = column;
    squares->entry[at] = entry;
    squares->start[row + 1] += entry != 0;
}

static void set_equation(tbvp_least_squares *squares, const tbvp_lobatto *lobatto,
                         const tbvp_piece *piece, int stage, int r) {
    const tbvp_iterate *iterate = squares->iterate;
    const size_t n = iterate->n, np = iterate->np, row = (piece->first + stage - 1) * n + r;
    const double factor = defect_factor(squares, piece, r), echo = lobatto->echo[stage];
    squares->start[row + 1] = squares->start[row];
    for (int j = 0; j < piece->stages; j++) {
        const double share = piece->h * (j == stage ? 1 : j == 0 ? -echo : 0);
        const double *by_y = iterate->jacobian.by_y + ((piece->first + j) * n + r) * n;
        for (size_t k = 0; k < n; k++) {
            const double own = (int)k == r ? lobatto->equation[stage][j] : 0;
            append(squares, row, (piece->first + j) * n + k,
                   (share * by_y[k] - own) * squares->size[k] * factor);
        }
    }
    for (size_t c = 0; c < np; c++) {
        const double *by_p = iterate->jacobian.by_p + (piece->first * n + r) * np + c;
        append(squares, row, squares->normal.size - np + c,
               piece->h * (by_p[stage * n * np] - echo * by_p[0]) * squares->size[n + c] * factor);
    }
}

static void set_jacobian(tbvp_least_squares *squares) {
    const tbvp_iterate *iterate = squares->iterate;
    squares->start[0] = 0;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
        for (int stage = 1; stage < piece.stages; stage++)
            for (int r = 0; r < piece.n; r++)
                set_equation(squares, tbvp_iterate_tableau(iterate, i), &piece, stage, r);
    }
    for (int r = 0; r < iterate->conditions.rows; r++) {
        const size_t row = squares->rows - iterate->conditions.rows + r;
        squares->start[row + 1] = squares->start[row];
        for (int c = 0; c < iterate->conditions.columns; c++)
            append(squares, row, condition_unknown(iterate, c),
                   condition_entry(squares, r, c) * squares->factor[iterate->n + r]);
    }
}

static tbvp_status set_normal_equations(tbvp_least_squares *squares) {
    tbvp_skyline *normal = &squares->normal;
    const size_t *start = squares->start, *column = squares->column;
    for (size_t u = 0; u < normal->size; u++)
        normal->first[u] = u;
    for (size_t row = 0; row < squares->rows; row++)
        tbvp_skyline_reach(normal, start[row + 1] - start[row], column + start[row]);
    TBVP_TRY(tbvp_skyline_clear(normal, squares->iterate->pool));
    for (size_t row = 0; row < squares->rows; row++)
        tbvp_skyline_add(normal, start[row + 1] - start[row], column + start[row],
                         squares->entry + start[row]);
    return TBVP_OK;
}

tbvp_status tbvp_least_squares_linearize(tbvp_least_squares *squares, bool rescale) {
    const tbvp_iterate *iterate = squares->iterate;
    tbvp_pool *pool = iterate->pool;
    const size_t n = iterate->n, np = iterate->np, unknowns = tbvp_step_size(iterate);
    const size_t conditions = iterate->conditions.rows, equations = unknowns - n - np;
    /* An equation has two points, and its own component at the others; `append` needs a spare. */
    const size_t entries = equations * (2 * n + np + iterate->curve.stages) +
                           conditions * iterate->conditions.columns + 1;
    squares->rows = equations + conditions;
    squares->normal.size = unknowns;
    TBVP_RESERVE(pool, squares->normal.first, unknowns);
    TBVP_RESERVE(pool, squares->weight, unknowns);
    TBVP_RESERVE(pool, squares->factor, n + conditions);
    TBVP_RESERVE(pool, squares->start, squares->rows + 1);
    TBVP_RESERVE(pool, squares->column, entries);
    TBVP_RESERVE(pool, squares->entry, entries);
    TBVP_RESERVE(pool, squares->residual, squares->rows);
    TBVP_TRY(tbvp_pool_status(pool));
    if (rescale) {
        set_weights(squares);
        grow_sizes(squares);
        set_factors(squares);
    }
    set_jacobian(squares);
    return set_normal_equations(squares);
}

double tbvp_least_squares_misfit(tbvp_least_squares *squares) {
    const tbvp_iterate *iterate = squares->iterate;
    const size_t n = iterate->n, conditions = iterate->conditions.rows;
    for (size_t i = 0; i < iterate->curve.intervals; i++) {
        const tbvp_piece piece = tbvp_curve_piece(&iterate->curve, i);
        const tbvp_lobatto *lobatto = tbvp_iterate_tableau(iterate, i);
        for (int r = 0; r < piece.n; r++) {
            const double *f = iterate->f + piece.first * n + r, *y = piece.y + r;
            const double factor = defect_factor(squares, &piece, r);
            for (int stage = 1; stage < piece.stages; stage++) {
                double defect = piece.h * (f[stage * n] - lobatto->echo[stage] * f[0]);
                for (int j = 1; j < piece.stages; j++)
                    defect -= lobatto->equation[stage][j] * (y[j * n] - y[0]);
                squares->residual[(piece.first + stage - 1) * n + r] = defect * factor;
            }
        }
    }
    for (size_t r = 0; r < conditions; r++)
        squares->residual[squares->rows - conditions + r] =
            tbvp_conditions_residual(&iterate->conditions, (int)r) * squares->factor[n + r];
    double misfit = 0;
    for (size_t row = 0; row < squares->rows; row++)
        misfit += squares->residual[row] * squares->residual[row];
    return misfit;
}

bool tbvp_least_squares_step(tbvp_least_squares *squares, double shift, double *step) {
    if (!tbvp_skyline_factor(&squares->normal, shift, squares->weight))
        return false;
    memset(step, 0, squares->normal.size * sizeof *step);
    for (size_t row = 0; row < squares->rows; row++)
        for (size_t at = squares->start[row]; at < squares->start[row + 1]; at++)
            step[squares->column[at]] -= squares->entry[at] * squares->residual[row];
    tbvp_skyline_solve(&squares->normal, step);
    return true;
}

void tbvp_least_squares_move(const tbvp_least_squares *squares, const double *step) {
    tbvp_iterate *iterate = squares->iterate;
    const size_t n = iterate->n, values = squares->normal.size - iterate->np;
    for (size_t at = 0; at < values; at += n)
        for (size_t k = 0; k < n; k++)
            iterate->curve.y[at + k] += step[at + k] * squares->size[k];
    for (int c = 0; c < iterate->np; c++)
        iterate->p[c] += step[values + c] * squares->size[n + c];
}
