"""The Fraser sockeye stocks in one hierarchical fit: python benchmarks/hierarchy.py"""

import time

import pandas as pd
from public_data import compilation, public_file

import bayes_sr as sr

table, stocks = pd.read_csv(public_file("pacific_salmon.csv")), compilation()
names = table.loc[(table["species"] == "Sockeye") & table["region"].str.contains("Fraser"), "stock"].unique()
for year_effect in (False, True):
    start = time.perf_counter()
    result = sr.fit_hierarchical([stocks[name] for name in names], year_effect=year_effect, progress=False)
    print(f"year_effect={year_effect}, {time.perf_counter() - start:.0f} s with any compiling\n{result}\n")
