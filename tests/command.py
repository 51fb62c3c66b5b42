"""Run the command in this process."""

import contextlib
import io
import json
from dataclasses import dataclass

from bayes_sr.core.messages import worded
from bayes_sr.core.options import OPTIONS
from bayes_sr.present.cli.commands import main
from bayes_sr.present.cli.flags import Flags


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


def run(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    return Outcome(status, out.getvalue(), err.getvalue())


def in_flags(notes):
    return [worded(note, Flags(OPTIONS)) for note in notes]
