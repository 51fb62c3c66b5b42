"""An xarray Dataset whose values are worked out when first read, as those of an opened file are."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from bayes_sr.core.arrays import Samples


class _Values(BackendArray):  # type: ignore[misc]
    dtype = np.dtype(np.float64)

    def __init__(self, compute: Callable[[], Samples], name: str, shape: tuple[int, ...]) -> None:
        self._compute, self._name, self.shape = compute, name, shape

    def __getitem__(self, key: Any) -> Any:
        values = self._compute()[self._name].reshape(self.shape)
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, lambda basic: np.array(values[basic])
        )

    def __reduce__(self) -> Any:
        # A copy takes the numbers, since what computes them may hold a function that cannot be pickled.
        return _Values, (partial(dict, self._compute()), self._name, self.shape)


class _Backend(BackendEntrypoint):  # type: ignore[misc]
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> Any:
        return filename_or_obj


def deferred(compute: Callable[[], Samples], names: Iterable[str], coords: Mapping[str, Any]) -> Any:
    """``compute`` gives each name's values, in the order of ``coords``, and is called at most once."""
    shape, once = tuple(map(len, coords.values())), cache(compute)
    variables = {
        name: (tuple(coords), indexing.LazilyIndexedArray(_Values(once, name, shape))) for name in names
    }
    # Opening adds xarray's own layers that keep the values once read, and let them be edited.
    return xr.open_dataset(xr.Dataset(variables, coords), engine=_Backend)
