"""Ready boundary value problems, with their Jacobians and, where known, exact solutions."""

from ._bratu import bratu
from ._cash_mazzia import cash_mazzia
from ._poisson_boltzmann import poisson_boltzmann
from ._problem import Problem
from ._troesch import troesch, troesch_slopes

__all__ = ["Problem", "bratu", "cash_mazzia", "poisson_boltzmann", "troesch", "troesch_slopes"]
