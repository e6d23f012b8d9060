#include "paper_rule.h"

tbvp_status tbvp_solve_by_paper_rule(tbvp_solver *solver, tbvp_patience patience) {
    return tbvp_solve_fixed(solver, patience);
}
