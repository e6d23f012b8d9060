/* Following a homotopy round turning points, as an ignition calls for. */
#ifndef TBVP_FOLD_H
#define TBVP_FOLD_H

#include "cold_start/path.h"

/* From an anchored path that can get no further, to a solution from which it can. */
tbvp_status tbvp_round_folds(tbvp_solver *solver, tbvp_path *path);

#endif
