"""The entry point of the ``bayes-sr`` command, which installed scripts name."""

from bayes_sr.present.cli.start import main as main
