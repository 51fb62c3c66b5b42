"""Change the headers of real tables as other agencies would write them, and count the misreadings.

Run ``python benchmarks/headers.py [TRIALS [SEED]]``. It needs the public data. Each trial takes one stock of
one file, gives some of its columns other truthful headers, and may add simulated columns that have no bearing
on the broods. The right answer is the reading of the file as published.
"""

import csv
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from public_data import public_file

import bayes_sr as sr

FILES = (
    *(
        f"agency/{name}.csv"
        for name in ("Sample_SR_data", "Sample_Run_data", "Sample_SR_InputFile", "yukon_chum", "ckSkeena")
    ),
    *(f"agency/{name}_chinook_broodtable.csv" for name in ("Cowichan", "Harrison")),
    *(
        "agency/Kenai_Brood_Table_2023.csv",
        "agency/Goodnews_Sockeye_Brood_Table3.2.2023.csv",
        "agency/Pink S_R for BC_5.5.2026.csv",
    ),
    *(f"examples/{name}.csv" for name in ("PSalmonAK", "SockeyeSR", "fr_pk_spw_har")),
    *("assessments/Chilkoot_Sock.csv", "assessments/Coghill_Sock.csv", "pacific_salmon.csv"),
    *("forecasts/bristol_bay.csv", "forecasts/broods_by_age.csv"),
)
OUTCOMES = ("right", "right, with a warning", "asked", "wrong, with a warning", "silently wrong")
USUAL = {
    "spawners": "Spawners|Escapement|Total escapement|Esc|S|SPAWNERS|Spawning escapement|"
    "Adult spawners|TotalEsc",
    "recruits": "Recruits|Total recruits|R|Rec|Recruitment|Brood return|Adult recruits|TOTAL_RECRUITS",
    "catch": "Catch|Harvest|Total catch|Total harvest|HARVEST",
    "run": "Run|Total run|Run size|RUN",
}
ABBREVIATED = {
    "spawners": "spwn|Spnrs|ESCP|TSA|NOSAij|Etot|S_obs|escmnt|SpAb|nSp|E|tot_spn|SPWN_EST",
    "recruits": "rcrts|RECR|Rtot|BYR_tot|R_obs|rtrn|TBR|prog|nRec|AEQ|recs_est",
    "catch": "hvst|C|H|Ctch|HRV|TotC|lndgs|harv_est",
    "run": "N|TR|RunSz|TotRn|rn|N_obs",
    "year": "Yr|YY|Y|t",
    "use": "ok|incl|QA|good",
}
FOREIGN = {
    "spawners": "Géniteurs|Reproducteurs|Gytefisk|Laicher|Desovantes|Kutukalat|Hrygningarstofn|"
    "Производители|親魚数",
    "recruits": "Recrues|Recrutement|Rekrutter|Nachkommen|Reclutas|Rekryytit|Nýliðun|Пополнение|加入量",
    "catch": "Captures|Prises|Fangst|Fang|Captura|Saalis|Veiði|Вылов|漁獲量",
    "run": "Montaison|Remonte|Innsig|Aufstieg|Retorno total|Подход|来遊数",
    "year": "Année|År|Jahr|Año|Vuosi|Год|年",
    "use": "Utiliser|Bruk|Verwenden|Usar",
}
# These places are made up, of words that mean something else in a header.
PLACES = (
    "Upper Tessock|Lower Marrowby|High Falls|Date Creek|Bull Run|Little Salmon River|North Fork|Mean "
    "Creek|Harvest Lake|Catch Creek|Big Spring|Low Water River|Wild River|Max Lake|Tessock"
)
AGES = "age {}|Age-{}|a{}|edad {}|Alter {}|âge {}|alder_{}|{} ans"
# Each decoy's header, the count that it follows, and its usual size beside that count.
DECOYS = (
    ("Hatchery spawners", "spawners", 0.2),
    ("Jack escapement", "spawners", 0.1),
    ("Female spawners", "spawners", 0.5),
    ("Aerial escapement index", "spawners", 0.6),
    ("Peak spawner count", "spawners", 0.4),
    ("Escapement goal", "spawners", 1),
    ("Escapement lower", "spawners", 0.7),
    ("Upper 95% escapement", "spawners", 1.4),
    ("Spawners sampled", "spawners", 0.02),
    ("Redds", "spawners", 0.4),
    ("tags_rec", "spawners", 0.05),
    ("CWT rec", "spawners", 0.02),
    ("Rec no", "spawners", 0.01),
    ("Rec harvest", "spawners", 0.1),
    ("Hatchery returns", "spawners", 0.3),
    ("Returns to trap", "spawners", 0.2),
    ("Forecast return", "recruits", 1),
    ("Jack recruits", "recruits", 0.05),
    ("Smolts", "spawners", 30),
    ("Test fishery catch", "spawners", 0.01),
    ("Run timing", "spawners", 0.001),
    ("Weir count", "spawners", 0.8),
)
CHANGES = ("usual", "places", "abbreviations", "languages", "decoys", "all at once")


@dataclass
class Table:
    """A file's cells, and each of its stocks that has broods."""

    rows: list[list[str]]
    stocks: list[sr.Stock]


def real_tables() -> list[Table]:
    tables = []
    for name in FILES:
        with (path := public_file(name)).open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.reader(file))
        tables.append(Table(rows, [stock for stock in sr.read_stocks(path).values() if len(stock.broods)]))
    return tables


def _one_of(rng: np.random.Generator, choices: str) -> str:
    return str(rng.choice(choices.split("|")))


def _own_rows(table: Table, stock: sr.Stock) -> list[list[str]]:
    header, *rows = table.rows
    if len(table.stocks) > 1:
        at = [header.index(name) for name in stock.columns["stock"].split(", ")]
        rows = [row for row in rows if " ".join(" ".join(row[i] for i in at).split()) == stock.name]
    return [list(row) for row in (header, *rows)]


def _rename(rng: np.random.Generator, header: list[str], stock: sr.Stock, change: str) -> None:
    for role, name in stock.columns.items():
        kind = str(rng.choice(CHANGES[:4])) if change == "all at once" else change
        names = {"abbreviations": ABBREVIATED, "languages": FOREIGN}.get(kind, USUAL)
        # An unknown name for the year is always a question, and would hide every other change.
        if role in names and name in header and rng.random() < (0.1 if role == "year" else 0.7):
            place = f"{_one_of(rng, PLACES)} " * (kind == "places")
            header[header.index(name)] = place + _one_of(rng, names[role])
    if change in ("languages", "all at once") and "ages" in stock.columns and rng.random() < 0.5:
        form = _one_of(rng, AGES)
        for name in stock.columns["ages"].split(", "):
            header[header.index(name)] = form.format("".join(c for c in name if c in "0123456789."))


def _add_decoys(rng: np.random.Generator, rows: list[list[str]], year: int, stock: sr.Stock) -> None:
    years = [int(row[year]) if row[year].isdigit() else 0 for row in rows[1:]]
    for pick in rng.choice(len(DECOYS), rng.integers(1, 4), replace=False):
        name, count, size = DECOYS[pick]
        values = size * stock.table[count].reindex(years).to_numpy() * rng.lognormal(0, 0.15, len(years))
        at = int(rng.choice([1, len(rows[0])]))
        for row, cell in zip(rows, [name, *("" if np.isnan(v) else f"{v:.0f}" for v in values)], strict=True):
            row.insert(at, cell)


def _doubts(stock: sr.Stock) -> int:
    return sum(note.level == "warning" for note in stock.notes)


def outcome(path: Path, truth: sr.Stock) -> str:
    try:
        stock = sr.read_stock(path)
    except sr.DataError:
        return "asked"
    if stock.has_only_escapements:
        # No curve can be fitted, and the attempt asks for the recruits.
        return "asked"
    found, right = (one.broods[["spawners", "recruits"]] for one in (stock, truth))
    is_right = found.index.equals(right.index) and np.allclose(found, right, rtol=1e-9)
    is_warned = _doubts(stock) > _doubts(truth)
    return OUTCOMES[int(is_warned)] if is_right else OUTCOMES[4 - is_warned]


def trials(tables: list[Table], change: str, count: int, seed: int) -> Iterator[tuple[str, list[str]]]:
    """Each trial's outcome and headers."""
    rng = np.random.default_rng([seed, CHANGES.index(change)])
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            table = tables[number % len(tables)]
            stock = table.stocks[rng.integers(len(table.stocks))]
            rows = _own_rows(table, stock)
            year = rows[0].index(stock.columns["year"])
            _rename(rng, rows[0], stock, change)
            if change in ("decoys", "all at once"):
                _add_decoys(rng, rows, year, stock)
            with (path := Path(folder) / "changed.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(rows)
            yield outcome(path, stock), rows[0]


def main(count: int = 540, seed: int = 1) -> None:
    tables = real_tables()
    print(f"| change | {' | '.join(OUTCOMES)} |\n|{' --- |' * (len(OUTCOMES) + 1)}")
    wrong = []
    for change in CHANGES:
        results = list(trials(tables, change, count, seed))
        counts = Counter(result for result, _ in results)
        print(f"| {change} | {' | '.join(str(counts[name]) for name in OUTCOMES)} |")
        wrong += [f"{result}: {', '.join(header)}" for result, header in results if "wrong" in result]
    print("", *sorted(wrong), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
