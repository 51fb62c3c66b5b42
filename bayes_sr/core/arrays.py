"""Names for the array types used throughout."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
# Posterior quantities by name, with draws down the first axis.
Samples: TypeAlias = Mapping[str, Floats]
# A NumPy array or a PyTensor variable: formulas are written once for both.
Tensor: TypeAlias = Any
