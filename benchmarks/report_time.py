"""Time ``bayes-sr report`` against ``bayes-sr fit``, each as a whole process with warm caches.

Run ``python benchmarks/report_time.py [DATA ...]`` on an idle machine. The target is a ratio of at most 6.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 3
TARGET = 6


def main() -> int:
    ratios = []
    print(f"{'data':32} {'fit, s':>7} {'report, s':>10} {'ratio':>6}   (medians of {REPEATS}, alternating)")
    with tempfile.TemporaryDirectory() as folder:
        # Bytecode is one of the caches, as after an ordinary install.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        for data in sys.argv[1:] or ["simulated_sockeye", "simulated_pink", "simulated_chinook"]:
            commands = {"fit": [], "report": ["--out", str(Path(folder) / "report.html")]}
            seconds: dict[str, list[float]] = {name: [] for name in commands}
            for name in list(commands) * (REPEATS + 1):
                arguments = [sys.executable, "-m", "bayes_sr", name, data, *commands[name]]
                start = time.perf_counter()
                subprocess.run(arguments, env=environment, check=True, capture_output=True)
                seconds[name].append(time.perf_counter() - start)
            # The first round fills the caches.
            fit, report = (statistics.median(times[1:]) for times in seconds.values())
            ratios.append(report / fit)
            print(f"{Path(data).name:32} {fit:7.1f} {report:10.1f} {ratios[-1]:6.2f}", flush=True)
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
