"""The exact options that answer a question about columns."""

from bayes_sr.core.messages import Remedy, Setting, column


def naming(role: str, headers: list[str]) -> Setting:
    return column(role, headers[0] if len(headers) == 1 else headers)


def one_of(role: str, headers: list[str]) -> Remedy:
    """An option for each candidate."""
    choices: list[str | Setting] = [piece for header in headers for piece in (" or ", column(role, header))]
    return Remedy("Choose with ", *choices[1:], ".")
