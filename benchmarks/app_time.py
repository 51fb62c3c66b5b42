"""Time the app from an upload to its goal, in chromium, with warm caches.

Run ``python benchmarks/app_time.py [FILE ...]`` on an idle machine, with Playwright and chromium installed.
Each run starts the app afresh, and uploads as soon as the page is up. The target is under 10 s.
"""

import re
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

REPEATS = 3
TARGET = 10
_SIMULATED = Path(__file__).resolve().parents[1] / "data" / "simulated_sockeye.csv"


@contextmanager
def started_app(*options: str, **keywords: Any) -> Iterator[tuple[str, "subprocess.Popen[str]"]]:
    """The address and the process of ``bayes-sr app``. The keywords are for `subprocess.Popen`."""
    command = [sys.executable, "-m", "bayes_sr", "app", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **keywords) as process:
        try:
            if not process.stdout or not (found := re.search(r"http://\S+", process.stdout.readline())):
                raise RuntimeError("The app printed no address.")
            yield found[0], process
        finally:
            process.terminate()


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium")):
        raise RuntimeError("chromium is not on the PATH. On Debian: apt-get install chromium.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def upload_to_goal(browser: Any, file: Path) -> float:
    with started_app("--no-browser") as (address, _), browser.new_page() as page:
        page.goto(address)
        page.get_by_text("Choose your table as you keep it").wait_for()
        start = time.perf_counter()
        page.set_input_files("#files", file)
        page.locator("#read img").wait_for()
        page.click("[data-action=go]")
        page.locator("#advice .result").wait_for(timeout=900_000)
        return time.perf_counter() - start


def main() -> int:
    medians = []
    with chromium() as browser:
        for file in [Path(name) for name in sys.argv[1:]] or [_SIMULATED]:
            # The first run fills the caches.
            seconds = [upload_to_goal(browser, file) for _ in range(REPEATS + 1)][1:]
            medians.append(statistics.median(seconds))
            print(
                f"{file.name:36} {medians[-1]:5.1f} s  ({min(seconds):.1f} to {max(seconds):.1f})", flush=True
            )
    return int(max(medians) >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
