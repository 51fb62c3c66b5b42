import textwrap

import pytest

import bayes_sr as sr


@pytest.fixture
def save(tmp_path):
    """Save text as a file, and give its path."""

    def write(text, encoding="utf-8"):
        path = tmp_path / "river.csv"
        path.write_bytes(textwrap.dedent(text).lstrip("\n").encode(encoding))
        return path

    return write


@pytest.fixture
def read(save):
    return lambda text, **options: sr.read_stock(save(text), **options)
