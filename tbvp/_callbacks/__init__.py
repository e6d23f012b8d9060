"""Compiled callbacks: function pointers, and Python functions compiled by Numba."""
