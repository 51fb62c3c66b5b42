"""Tasks that worker processes can import."""

import os
import time
from pathlib import Path


def square(number):
    if number < 0:
        raise ArithmeticError(f"negative: {number}")
    return number**2


def die_once(task):
    """Task 3 ends its own process the first time; task 5 does whenever the folder holds ``always``."""
    number, folder = task
    marker = Path(folder) / "died"
    if number == 3 and not marker.exists():
        marker.touch()
        os._exit(1)
    if number == 5 and (Path(folder) / "always").exists():
        os._exit(1)
    time.sleep(0.01)
    return number**2
