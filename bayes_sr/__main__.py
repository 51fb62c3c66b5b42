"""``python -m bayes_sr`` is the ``bayes-sr`` command."""

from bayes_sr.cli import main

if __name__ == "__main__":
    main()
