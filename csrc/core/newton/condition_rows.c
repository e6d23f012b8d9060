#include "newton/condition_rows.h"

#include "base/common.h"
#include "equations/regions.h"

/* How far each value that the conditions see moves with its scaled unknown. */
static void set_stretches(tbvp_condition_rows *rows, const tbvp_scaling *scaling) {
    const tbvp_iterate *iterate = scaling->iterate;
    const size_t n = iterate->n, regions = iterate->equations.problem->joints + 1;
    for (size_t side = 0; side < 2 * regions; side++) {
        const size_t node =
            side < regions ? rows->ranges[side].first : rows->ranges[side - regions].end;
        const size_t owner = node - (node > 0);
        for (size_t k = 0; k < n; k++)
            rows->stretch[side * n + k] = tbvp_chart_stretch(
                tbvp_curve_chart(&iterate->curve, owner), iterate->conditions.z + side * n,
                tbvp_interval_scale(scaling, owner), (int)k + 1);
    }
    copy_doubles(rows->stretch + 2 * regions * n, scaling->p_scale, iterate->np);
}

tbvp_status tbvp_condition_rows_begin(tbvp_condition_rows *rows, const tbvp_scaling *scaling,
                                      tbvp_blocks *blocks) {
    const tbvp_iterate *iterate = scaling->iterate;
    const tbvp_problem *problem = iterate->equations.problem;
    const tbvp_conditions *conditions = &iterate->conditions;
    const size_t regions = problem->joints + 1, columns = conditions->columns;
    TBVP_RESERVE(iterate->pool, rows->ranges, regions);
    TBVP_RESERVE(iterate->pool, rows->stretch, columns + conditions->rows * (columns + 2));
    TBVP_TRY(tbvp_pool_status(iterate->pool));
    rows->factor = rows->stretch + columns;
    rows->right = rows->factor + conditions->rows;
    rows->matrix = rows->right + conditions->rows;
    for (size_t region = 0; region < regions; region++)
        rows->ranges[region] = tbvp_region_range(problem, &iterate->curve, region);
    set_stretches(rows, scaling);
    for (int r = 0; r < conditions->rows; r++) {
        double *row = rows->matrix + r * columns, size = 0;
        for (int c = 0; c < conditions->columns; c++) {
            row[c] = tbvp_conditions_derivative(conditions, r, c) * rows->stretch[c];
            size = larger(fabs(row[c]), size);
        }
        if (!isnormal(size)) {
            *iterate->equations.trouble = (tbvp_trouble){NAN, r, true};
            return TBVP_SINGULAR;
        }
        rows->factor[r] = 1 / size;
        for (size_t c = 0; c < columns; c++)
            row[c] *= rows->factor[r];
    }
    const tbvp_status status = tbvp_blocks_start(blocks, iterate->pool, iterate->n, iterate->np,
                                                 regions, rows->ranges, rows->matrix);
    if (status == TBVP_SINGULAR)
        *iterate->equations.trouble = (tbvp_trouble){NAN, -1, false};
    return status;
}

const double *tbvp_condition_rows_right(tbvp_condition_rows *rows, const tbvp_iterate *iterate) {
    for (int r = 0; r < iterate->conditions.rows; r++)
        rows->right[r] = -tbvp_conditions_residual(&iterate->conditions, r) * rows->factor[r];
    return rows->right;
}

void tbvp_condition_rows_clear_joints(const tbvp_condition_rows *rows, const tbvp_iterate *iterate,
                                      double *step) {
    const size_t n = iterate->n, each = (iterate->curve.stages - 1) * n;
    for (size_t joint = 0; joint < iterate->equations.problem->joints; joint++) {
        const size_t first = rows->ranges[joint].end * each + n;
        memset(step + first, 0, (rows->ranges[joint + 1].first * each - first) * sizeof *step);
    }
}
