"""The array type that samples travel in."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
