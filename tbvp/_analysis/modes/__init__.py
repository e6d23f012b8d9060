"""The eigenvalues and modes of a linear problem."""
