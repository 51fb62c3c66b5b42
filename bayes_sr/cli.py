"""The entry point of the ``bayes-sr`` command. Its settings must be made before NumPy is imported."""

import atexit
import gc
import os
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its status."""
    if arguments is None:
        # The matrices are small, and idle threads of linear algebra would spin on the sampler's cores.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Most objects last, so looking for cycles as often as Python does by default is wasted time.
        gc.set_threshold(50_000)
        # Collecting every module's cycles on the way out takes a tenth of a short command's time.
        atexit.register(gc.freeze)
    from bayes_sr.present.cli import commands

    commands.main(arguments)
