"""The app and a browser to drive it, for the benchmark and the tests."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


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
