import os
from functools import partial

import pytest
from worker_tasks import square

from bayes_sr.engine import second_process
from bayes_sr.engine.second_process import SecondProcess


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(second_process, "local_cores", lambda: 2)


def test_the_call_is_made_in_another_process():
    with SecondProcess("math") as second:
        assert second.begin(os.getpid)() != os.getpid()


def test_the_call_gets_its_arguments_as_they_were_when_it_began():
    values = [1, 2]
    with SecondProcess("math") as second:
        wait = second.begin(partial(sum, values))
        values.append(4)
        assert wait() == 3


def test_the_calls_own_error_reaches_the_caller():
    with SecondProcess("math") as second, pytest.raises(ArithmeticError, match="negative: -1"):
        second.begin(partial(square, -1))()


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)

    def __call__(self):
        return os.getpid()


def test_the_call_is_made_here_if_that_process_dies():
    with SecondProcess("math") as second:
        assert second.begin(Fatal())() == os.getpid()


def test_a_call_that_cannot_be_sent_is_left_to_the_caller():
    with SecondProcess("math") as second:
        assert second.begin(lambda: 1) is None


def test_one_core_gets_no_second_process(monkeypatch):
    monkeypatch.setattr(second_process, "local_cores", lambda: 1)
    with SecondProcess("math") as second:
        assert second.begin(os.getpid) is None
