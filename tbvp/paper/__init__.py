"""The method of D. Dragunov (arXiv:2106.09928) as a toolkit. Components count from 0."""

from tbvp import _pickles
from tbvp._arguments.refinement import Refinement
from tbvp.paper._logarithms import log, log_distance
from tbvp.paper._operators import Transformation, flip, swap
from tbvp.paper._resistance import Resistance, stiffness_resistance
from tbvp.paper._strategies import general_rule, i_sp1fp2, i_sp2, i_sp2_sp1fp2

__all__ = [
    "Refinement",
    "Resistance",
    "Transformation",
    "flip",
    "general_rule",
    "i_sp1fp2",
    "i_sp2",
    "i_sp2_sp1fp2",
    "log",
    "log_distance",
    "stiffness_resistance",
    "swap",
]

_pickles.publish(__name__, Refinement)
