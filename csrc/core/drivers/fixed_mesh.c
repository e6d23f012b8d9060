#include "drivers/fixed_mesh.h"

#include "base/common.h"

/* The answer is the discrete solution itself, so Newton goes far beyond the tolerance. */
#define FIXED_ACCURACY 1e-6
/* Junctions can swing to and fro between neighbouring nodes for ever. */
#define MAX_CHART_ROUNDS 6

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
    return tbvp_solver_check_conditions(solver);
}
