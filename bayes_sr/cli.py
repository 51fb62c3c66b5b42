"""The entry point of the ``bayes-sr`` command, which installed scripts name."""

from bayes_sr.present.cli.commands import main as main
