"""Whether two readings of a table gave the same stock."""

from dataclasses import fields

import pandas as pd

import bayes_sr as sr
from bayes_sr.core.recipe import Recipe


def differences(first: sr.Stock, second: sr.Stock) -> list[str]:
    """The fields that differ. Notes may, since they also say how a reading was reached."""

    def same(one: object, other: object) -> bool:
        if isinstance(one, Recipe):
            return one == other
        # A repr is equal where a value is NaN.
        return one.equals(other) if isinstance(one, pd.DataFrame) else repr(one) == repr(other)

    names = [field.name for field in fields(first) if field.name not in ("name", "notes")]
    return [name for name in names if not same(getattr(first, name), getattr(second, name))]
