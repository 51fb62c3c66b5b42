import io
import re
import sys
import threading

import pytest

from bayes_sr.core import progress
from bayes_sr.core.progress import delay, step


class Stream(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.terminal, self.written = terminal, threading.Condition()

    def isatty(self):
        return self.terminal

    def write(self, text):
        with self.written:
            super().write(text)
            self.written.notify_all()

    def shows(self, text):
        with self.written:
            return self.written.wait_for(lambda: text in self.getvalue(), timeout=60)


@pytest.fixture
def watch(monkeypatch):
    def watched(terminal=False, patience=0.0):
        monkeypatch.setattr(progress, "_PATIENCE", patience)
        monkeypatch.setattr(progress, "_REFRESH", 0.01)
        monkeypatch.setenv("TERM", "xterm")
        for name in ("TTY_COMPATIBLE", "TTY_INTERACTIVE", "FORCE_COLOR"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setattr(sys, "stderr", Stream(terminal))
        return sys.stderr

    return watched


@pytest.fixture
def refreshed(monkeypatch):
    """Call it to wait until the display has been given the present state of the work."""
    looks, current = threading.Semaphore(0), progress._current

    def counted(first):
        looks.release()
        return current(first)

    def wait():
        while looks.acquire(blocking=False):
            pass
        assert all(looks.acquire(timeout=60) for _ in range(3))

    monkeypatch.setattr(progress, "_current", counted)
    return wait


def test_a_log_names_one_step_at_a_time_and_repeats_no_line(watch, refreshed, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0.0)
    stream = watch()
    with step("Writing the report", True):
        refreshed()
        with step("Fitting the models", total=4) as advance, step("Sampling", True):
            refreshed()
            with delay("Compiling"):
                refreshed()
            refreshed()
            advance()
            refreshed()
        refreshed()
    lines = ["Writing the report", "Fitting the models", "Compiling", "Fitting the models (1 of 4 done)"]
    assert stream.getvalue() == "".join(f"{line}\n" for line in lines)


def test_a_log_does_not_get_a_line_for_each_part(watch, refreshed, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_SECONDS", 3600.0)
    stream = watch()
    with step("Fitting the stocks", True, 3) as advance:
        for _ in range(3):
            refreshed()
            advance()
    assert stream.getvalue() == "Fitting the stocks\n"


def test_a_terminal_has_one_line_that_is_redrawn_and_then_cleared(watch):
    stream = watch(terminal=True)
    with step("Fitting " + "a very long name " * 40, True, 2), delay("Compiling"):
        assert stream.shows(" s  Compiling")
    with step("Fitting " + "a very long name " * 40, True):
        assert stream.shows("…")
    # Each display ends its only line, shows the cursor again, goes back up and erases that line.
    shown = stream.getvalue()
    assert shown.count("\n") == len(re.findall(r"\n(?:\x1b\[\?25h)?\r\x1b\[1A\x1b\[2K", shown)) == 2
    assert shown.count("\x1b[?25l") == shown.count("\x1b[?25h")


@pytest.mark.parametrize("terminal", [True, False])
def test_a_name_cannot_command_the_terminal(watch, terminal):
    stream = watch(terminal)
    with step("Fitting \x1b[2J[red]Red\nRiver\x9b", True):
        assert stream.shows("Fitting  [2J[red]Red River")
    assert "\x1b[2J" not in stream.getvalue()
    assert "\x9b" not in stream.getvalue()


def test_a_call_that_ends_soon_or_is_asked_to_be_quiet_shows_nothing(watch):
    stream = watch(patience=3600)
    with step("Fitting", True):
        pass
    threads = set(threading.enumerate())
    with step("Fitting", False):
        assert set(threading.enumerate()) <= threads
    assert stream.getvalue() == ""


def test_an_error_ends_its_step(watch):
    stream = watch()
    with pytest.raises(KeyboardInterrupt), step("First", True, 2):
        raise KeyboardInterrupt
    with step("Second", True):
        assert stream.shows("Second\n")
    assert progress._STEPS == []
