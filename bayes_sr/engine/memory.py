"""Refuse a job that the memory cannot hold. The sampler would end the process, with no error to catch."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.engine.nuts import SamplerSettings
from bayes_sr.engine.target import Target

# A number takes 8 bytes. At the peak of a fit or of advice, each has been measured at nearly three copies.
_BYTES = 24
# The sampler also records each warm-up step, and these statistics of every step.
_STATISTICS = 20
# A job of the default size needs less than the libraries do, and so is always tried.
_SMALL = 300e6
# The sampler's threads reserve addresses that they never fill.
_RESERVED = 1e9
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_FITS: ContextVar[int] = ContextVar("fits", default=1)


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
