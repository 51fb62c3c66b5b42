"""The table that a recipe describes."""

from pathlib import Path

from bayes_sr.core.errors import NotInTableError
from bayes_sr.core.recipe import Layout, Recipe
from bayes_sr.tables.apply.join import join
from bayes_sr.tables.apply.long_form import widen
from bayes_sr.tables.parse.grid import Grid, listing, quote
from bayes_sr.tables.parse.layout import HEADER_ROWS, joined_labels, table_under, turned
from bayes_sr.tables.parse.source import Opening, Source, list_sources, read_grids
from bayes_sr.tables.parse.table import HeadedTable, numbered, same_header


def recipe_table(source: Source, recipe: Recipe) -> HeadedTable:
    """The source's table, widened and joined as the recipe says."""
    sources, (year,) = list_sources(source), recipe.columns["year"]
    by_file = [[one for one in recipe.tables if one.file == number] for number in range(1, len(sources) + 1)]
    if not all(by_file) or sum(map(len, by_file)) < len(recipe.tables):
        files = len({layout.file for layout in recipe.tables})
        raise NotInTableError(f"It is for {files} file(s), numbered from 1, but {len(sources)} were given.")
    inputs = read_grids(sources, [_opening(layouts, year) for layouts in by_file])
    tables = []
    for (name, grids), layouts in zip(inputs, by_file, strict=True):
        if len(grids) != len(layouts):
            raise NotInTableError(
                f"{name} has {listing(grid.name for grid in grids)}, but the recipe names {len(layouts)} "
                "table(s) there."
            )
        tables += [widen(_table(grid, layout, year)) for grid, layout in zip(grids, layouts, strict=True)]
    if len(tables) == 1:
        return tables[0]
    return join(tables, year, Path(inputs[0][0]).stem if len(inputs) == 1 else None)


def _opening(layouts: list[Layout], year: str) -> Opening:
    first = layouts[0]
    return Opening(
        [layout.sheet for layout in layouts if layout.sheet],
        first.encoding,
        lambda *_: first.delimiter or ",",
        lambda grid: not any((first.year or year) in cells for _, cells in grid.rows[:1]),
    )


def _table(grid: Grid, layout: Layout, year: str) -> HeadedTable:
    """The header is where the recipe says, or else in the first rows that have the year's header."""
    grid, year = turned(grid) if layout.years_across else grid, layout.year or year
    stated = [index for index, (line, _) in enumerate(grid.rows[:HEADER_ROWS]) if line in layout.header_rows][
        :1
    ]
    height, seen = len(layout.header_rows) or 1, []
    for first in [*stated, *range(min(len(grid.rows), HEADER_ROWS))]:
        block = [cells for _, cells in grid.rows[first : first + height]]
        seen.append(headers := numbered(joined_labels(block)))
        if found := [position for position, header in enumerate(headers) if same_header(header, year)]:
            table = table_under(grid, first, first + len(block) - 1, found[0])
            table.layouts = [layout]
            return table
    raise NotInTableError(
        f"{grid.source} has no column {quote(year)}, which the recipe names for year. Its header has "
        f"{listing(filter(None, seen[0] if seen else []), 40)}."
    )
