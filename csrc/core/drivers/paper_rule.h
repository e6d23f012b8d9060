/* The paper's mesh refinement. */
#ifndef TBVP_PAPER_RULE_H
#define TBVP_PAPER_RULE_H

#include "drivers/solver_state.h"

/* From the iterate, which has the answer's order, to a solution on a mesh that obeys the rule. */
tbvp_status tbvp_solve_by_paper_rule(tbvp_solver *solver, tbvp_patience patience);

#endif
