"""Each model structure's density and gradient: compiled once and kept on disk, or else by the fallback.

PyMC's graph is the only definition of a model. Whatever goes wrong in the compiler costs only time.
"""

import os
import pickle
import threading
from contextlib import suppress

from bayes_sr.core.errors import check_choice
from bayes_sr.core.installed import has_changed
from bayes_sr.core.progress import delay
from bayes_sr.engine import cache
from bayes_sr.engine.cache import Blueprint, hashed
from bayes_sr.engine.target import Kernel

VARIABLE = "BAYES_SR_GRADIENT"
_LOADED: dict[tuple[str, str], Kernel] = {}
# Compiling changes PyTensor's settings, which threads share.
_LOCK = threading.RLock()


def get_kernel(blueprint: Blueprint) -> Kernel:
    route = check_choice(f"value of {VARIABLE}", os.environ.get(VARIABLE) or "llvm", ("llvm", "pytensor"))
    if kernel := _LOADED.get(name := (blueprint.key, route)):
        return kernel
    with _LOCK:
        key = _cache_key(blueprint) if route == "llvm" else None
        if not (kernel := _LOADED.get(name) or _load(key)):
            with (
                delay("Compiling a kind of model on its first use"),
                cache.turn_to_write(key or blueprint.key),
            ):
                kernel = _load(key) or _compile(blueprint, key, route)
        return _LOADED.setdefault(name, kernel)


def _cache_key(blueprint: Blueprint) -> str | None:
    """None if the compiler cannot even say which processor it compiles for."""
    with suppress(Exception):
        from bayes_sr.engine.compiler.machine import processor

        return hashed(blueprint.key, processor())
    return None


def _load(key: str | None) -> Kernel | None:
    # A key is made from the files on disk, so once they have changed it no longer names this process's code.
    if key and not has_changed() and (stored := cache.read(key)):
        with suppress(Exception):
            from bayes_sr.engine.compiler.native import NativeKernel

            return NativeKernel(*pickle.loads(stored))
    return None


def _compile(blueprint: Blueprint, key: str | None, route: str) -> Kernel:
    from bayes_sr.engine.gradient import compiler_settings, gradient_graph

    with compiler_settings():
        model, outputs = blueprint.assemble()
        graph, reason = gradient_graph(model, outputs), f"{VARIABLE} asks for that"
        if route == "llvm":
            try:
                from bayes_sr.engine.compiler.native import compiled

                kernel = compiled(graph, model.coords)
            except Exception as error:
                cause = str(error).partition("\n")[0][:120]
                reason = f"our faster compiler could not take this model ({type(error).__name__}: {cause})"
            else:
                if key and not has_changed():
                    cache.write(key, pickle.dumps((kernel.layout, kernel.code)))
                return kernel
        from bayes_sr.engine.fallback import PlainKernel

        return PlainKernel(graph, model.coords, reason)
