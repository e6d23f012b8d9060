"""`sweep`: solutions along a list of values."""
