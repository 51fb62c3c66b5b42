import io
import sys
import threading

import pytest

from bayes_sr.core import progress
from bayes_sr.core.progress import step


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
        monkeypatch.setattr(sys, "stderr", Stream(terminal))
        return sys.stderr

    return watched


def test_a_log_gets_a_line_for_each_step_within_a_shown_one(watch):
    stream = watch()
    with step("Fitting the models", True, 4) as advance:
        assert stream.shows("Fitting the models (0 of 4 done)\n")
        advance()
        with step("Compiling"):
            assert stream.shows("Fitting the models (1 of 4 done): Compiling\n")
    assert "\r" not in stream.getvalue()


def test_a_terminal_is_left_clear_and_a_name_cannot_command_it(watch):
    stream = watch(terminal=True)
    with step("Fitting \x1b[2Jriver", True):
        assert stream.shows(" s  Fitting  [2Jriver")
    assert "\n" not in stream.getvalue()
    assert stream.getvalue().split("\r")[-2].isspace()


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
    with pytest.raises(KeyboardInterrupt), step("First", True):
        raise KeyboardInterrupt
    with step("Second", True):
        assert stream.shows("Second\n")
    assert "First: Second" not in stream.getvalue()
