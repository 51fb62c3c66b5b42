"""Write one table in the many ways that people save them."""

import csv
import io

from openpyxl import Workbook

HEADERS = {
    "year": ["year", "Brood Year", "brood.yr", "BY", "broodyear"],
    "spawners": ["spawners", "Escapement", "Sp", "S", "ssb", "Total spawners", "spwn", "Stock"],
    "recruits": ["recruits", "Return", "rec", "R", "Total Recruits"],
    "cv": ["cv_E", "spawner CV", "Esc.cv", "CV(S)"],
    "se": ["Esc SE", "se_spawners", "Standard error of escapement"],
}


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def write_workbook(path, sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def write_in_any_style(rng, table, folder):
    """``table`` has index year and columns spawners, recruits and spawners_cv. Returns the file's path."""
    is_workbook = rng.random() < 0.2
    decimal = "." if is_workbook else pick(rng, ".,")
    group = pick(rng, ["", "", "\u00a0", " ", "'", "," if decimal == "." else "."])
    missing, pad = pick(rng, ["", "NA", "#N/A", "-", "n/a", "–"]), pick(rng, ["", " "])
    error = pick(rng, ["fraction", "percent", "se"])

    def number(value, places=0):
        if value != value:
            return missing
        if is_workbook and not group:
            return value
        return f"{value:,.{places}f}".translate(str.maketrans({",": group, ".": decimal}))

    def uncertainty(row):
        if error == "se":
            return number(row.spawners_cv * row.spawners, 2)
        return f"{100 * row.spawners_cv:.0f}%" if error == "percent" else number(row.spawners_cv, 2)

    case = pick(rng, [str, str.upper, str.lower, str.title])
    roles = ["year", "spawners", "recruits", "se" if error == "se" else "cv"]
    header = [pad + case(pick(rng, HEADERS[role])) + pad for role in roles] + ["Remarks", ""]
    rows = [
        [
            row.Index,
            number(row.spawners),
            number(row.recruits),
            uncertainty(row),
            pick(rng, ["", "crue; été"]),
            "",
        ]
        for row in table.itertuples()
    ]
    order = rng.permutation(len(header))
    header, *rows = (
        [row[i] for i in order] for row in [header, *(rows[i] for i in rng.permutation(len(rows)))]
    )
    if rng.random() < 0.3:
        header, rows = ["", *header], [[str(i), *row] for i, row in enumerate(rows, start=1)]
    rows.insert(rng.integers(len(rows)), pick(rng, [[], [""] * len(header)]))
    above = pick(
        rng, [[], [["Table 3. Rivière Noire, 1980 to 2019"], []], [["Stock:", "Noire"], ["Updated", 2024]]]
    )
    below = pick(rng, [[], [[], ["a Preliminary, 2 weirs"]], [["Source: field office"]]])
    rows = [*above, header, *rows, *below]
    if is_workbook:
        return write_workbook(folder / "table.xlsx", {"Read me": [["About"]], "Data": rows})
    text = io.StringIO()
    csv.writer(
        text,
        # Between commas, 2.649 is a decimal by any reading; those who write thousands so use semicolons.
        delimiter=pick(rng, ";\t|" if group == "." else ",;\t|"),
        lineterminator=pick(rng, ["\n", "\r\n", "\r"]),
        quoting=pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    path = folder / pick(rng, ["table.csv", "table.TXT"])
    path.write_bytes(
        text.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    )
    return path
