"""A solution as a curve and as a function of x."""
