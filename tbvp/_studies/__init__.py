"""Parameter studies, built on `solve_bvp`: sweeps along a list, and branches through folds."""
