import textwrap

import numpy as np
import pandas as pd
import pytest
from readings import differences

import bayes_sr as sr
from bayes_sr.core.notes import Note


@pytest.fixture(autouse=True)
def every_recipe_reads_back(monkeypatch):
    """Whatever any test of the reader reads must come out the same from its recipe, as TOML."""
    read_stock = sr.read_stock

    def twice(source, *arguments, **options):
        stock = read_stock(source, *arguments, **options)
        assert differences(stock, read_stock(source, recipe=str(stock.recipe))) == []
        return stock

    monkeypatch.setattr(sr, "read_stock", twice)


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


@pytest.fixture
def river():
    """A stock's true fish, and its tables as they stood at the end of 2019."""
    return River()


class River:
    YEARS = np.arange(2000, 2020)
    AGES = (3, 4, 5)

    def __init__(self):
        rng, years = np.random.default_rng(2), pd.Index(self.YEARS, name="year")
        counts = rng.lognormal(0, 0.4, (30, 1)) * rng.uniform(0.7, 1.3, (30, 3)) * [8000, 25000, 15000]
        fish = pd.DataFrame(np.rint(counts), index=range(1990, 2020), columns=self.AGES)
        self.by_return = pd.DataFrame({age: fish[age][years - age].to_numpy() for age in self.AGES}, years)
        self.by_brood = fish.loc[years].where(self.YEARS[:, None] + self.AGES <= 2019).set_axis(years)
        self.run = self.by_return.sum(axis=1)
        self.shares = self.by_return.div(self.run, axis=0)
        self.spawners = np.rint(self.run * rng.uniform(0.25, 0.5, len(years)))
        self.catch = self.run - self.spawners
        self.recruits = self.by_brood.sum(axis=1, skipna=False)

    def broods(self, headers, **more):
        """A brood table with these headers for its three ages."""
        table = pd.concat([self.spawners.rename("spawners"), self.by_brood.set_axis(headers, axis=1)], axis=1)
        return table.assign(**more).rename_axis("brood year")

    def table(self, **columns):
        return pd.DataFrame(columns)

    def long(self):
        """A row for each return year and age."""
        rows = self.by_return.rename_axis(columns="age").stack().rename("fish").reset_index()
        return rows.assign(spawners=rows.year.map(self.spawners), brood=rows.year - rows.age)

    def check(self, stock, warnings=(), scale=1):
        """The stock has the true broods, and no other warnings."""
        assert list(stock.broods.index) == list(range(2000, 2015))
        np.testing.assert_allclose(scale * stock.broods.recruits, self.recruits.dropna(), rtol=1e-9)
        np.testing.assert_allclose(scale * stock.broods.spawners, self.spawners.loc[:2014], rtol=1e-9)
        assert all(isinstance(note, Note) for note in stock.notes)
        assert [note.kind for note in stock.notes if note.level == "warning"] == list(warnings)
        return " ".join(stock.notes)
