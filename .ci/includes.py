"""Print compiler flags that make the headers of Python and NumPy exempt from our warnings."""

import sysconfig

import numpy as np

print("-isystem", sysconfig.get_path("include"), "-isystem", np.get_include())
