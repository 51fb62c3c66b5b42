"""Keep draws small, and refuse a job that the memory cannot hold, as the sampler would end the process."""

import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.engine.nuts import SamplerSettings
from bayes_sr.engine.target import Target

# A number takes 8 bytes. This is what each was measured to add to the process at the peak of advice.
_BYTES = 21
# The sampler also records each warm-up step, and these statistics of every step.
_STATISTICS = 20
# A job of the default size needs less than the libraries do, and so is always tried.
_SMALL = 300e6
# The sampler's threads reserve addresses that they never fill.
_RESERVED = 1e9
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_PARAMETER_BITS, _STATE_BITS = 24, 10
_FITS: ContextVar[int] = ContextVar("fits", default=1)


def rounded(draws: Floats) -> Floats:
    """A parameter's draws, or draws by years, with their last bits zero, so that they compress.

    A year's state moves by under a thousandth of its size and of its interquartile range, which is far less
    than its Monte Carlo error. A parameter keeps seven digits, and so does a path where it is level, so that
    it still equals its parameter. What is the same in every draw, as an exact count is, stays as it is.
    """
    is_level = np.full(draws.shape, draws.ndim == 1)
    if draws.ndim > 1:
        is_level[:, 1:] = draws[:, 1:] == draws[:, :-1]
        is_level[:, :-1] |= is_level[:, 1:]
    spread = np.ptp(np.quantile(draws, [0.25, 0.75], axis=0), axis=0)
    size = np.where(is_level, np.abs(draws), np.minimum(spread, np.abs(draws)))
    step = np.ldexp(1.0, np.frexp(size)[1] - np.where(is_level, _PARAMETER_BITS, _STATE_BITS))
    return np.ascontiguousarray(np.where(spread > 0, np.round(draws / step) * step, draws))


class Compressed(Mapping[str, Floats]):
    """Draws that are held compressed, without loss, so that many stocks' results can be open at once."""

    def __init__(self, samples: Samples) -> None:
        self._held = {
            name: values if values.ndim == 1 else _packed(values) for name, values in samples.items()
        }

    def __getitem__(self, name: str) -> Floats:
        held = self._held[name]
        return _unpacked(*held) if isinstance(held, tuple) else held

    def __iter__(self) -> Iterator[str]:
        return iter(self._held)

    def __len__(self) -> int:
        return len(self._held)


def _packed(values: Floats) -> tuple[bytes, tuple[int, ...]]:
    # The numbers' first bytes go together, then their second bytes, and so on, since those are alike.
    planes = np.ascontiguousarray(values, float).reshape(-1, 1).view(np.uint8).T.tobytes()
    # A copy, since the result is cut from a larger block, and would leave a hole that nothing fits.
    return bytes(memoryview(pyarrow.compress(planes, "zstd", asbytes=True))), values.shape


# Enough for the yearly states of one advice.
@lru_cache(maxsize=16)
def _unpacked(content: bytes, shape: tuple[int, ...]) -> Floats:
    planes = np.frombuffer(pyarrow.decompress(content, 8 * math.prod(shape), "zstd", asbytes=True), np.uint8)
    return planes.reshape(8, -1).T.copy().view(float).reshape(shape)


def free_memory() -> float:
    """The bytes that this process can still have, under the limits of its machine, container and shell."""
    import psutil

    used = psutil.Process().memory_info()
    free = [psutil.virtual_memory().available]
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free.append(int(Path(limit).read_text("ascii")) - used.rss)
    if sys.platform == "linux":
        import resource

        for kind, held in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free.append(most - held - _RESERVED)
    return float(max(min(free), 0))


def check_memory(what: str, need: float, count: int, unit: str, *remedies: Remedy) -> None:
    """Refuse a job that needs so many bytes, and say how many of its ``count`` units there is room for."""
    if need > _SMALL and need > (free := free_memory()):
        raise DataError(
            f"{what} would need about {need / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free. That "
            f"is enough for about {math.floor(count * free / need):,} {unit}.",
            *remedies,
        )


@contextmanager
def room_for(fits: int) -> Iterator[None]:
    """A fit within this must leave room for so many like it, itself included."""
    token = _FITS.set(fits)
    try:
        yield
    finally:
        _FITS.reset(token)


def check_room(target: Target, settings: SamplerSettings) -> None:
    outputs = sum(target.length(dim) for _, dim in target.layout["outputs"])
    numbers = (settings.tune + settings.draws) * (target.size + _STATISTICS) + settings.draws * outputs
    fits = _FITS.get()
    check_memory(
        f"{settings.chains} chains of {settings.draws:,} draws"
        + (f" for each of {fits} models" if fits > 1 else ""),
        _BYTES * numbers * settings.chains * fits,
        settings.draws,
        "draws",
        Remedy("Lower ", Setting("draws", is_subject=True), "."),
    )
