"""Breaks, conditions anywhere and infinite intervals, as problems that the core can solve."""
