"""A report's content, which the page and the Word document both show."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from bayes_sr.core.blocks import Block, Equation, Picture, Section, Sheet, Table, unfolded
from bayes_sr.core.formatting import printable
from bayes_sr.core.labels import model_label
from bayes_sr.core.messages import worded
from bayes_sr.core.options import PANEL

# The sections that an author may add by name.
SECTIONS = {
    "counts": "The counts by year",
    "estimates": "Estimates by year and by brood",
    "fit": "The fit and its parameters",
    "curves": "The comparison of curves",
    "profiles": "Yield curves and other profiles",
    "status": "Present status",
}
_MODEL = re.compile(r"\b[a-z_]+(\+[a-z\d_]+)+\b")
_SCRIPT = re.compile(r"(?:(?<=\b[SURσ])_(MSY|max|eq|gen|walk|step)|(?<=\d\.\d\d)e([-+]\d\d))\b")
_TOKEN = re.compile(r"[A-Za-z]{2,}|\d+|(?<=[\w)}]) (?=[\w(])|\S")


@dataclass(frozen=True, eq=False)
class Content:
    """The first page has ``about``, the headline, its ``answer``, and ``below`` that a figure."""

    name: str
    subtitle: str
    status: str
    headline: str
    answer: Sequence[Block]
    below: Sequence[Block]
    sections: Sequence[Section]
    gallery: Sequence[Block] = ()
    about: Mapping[str, str] = field(default_factory=dict)

    def blocks(self) -> Iterator[Block]:
        return unfolded([*self.answer, *self.below, *self.gallery, *self.sections])


def numbered(content: Content) -> Content:
    """The content with a number on each figure, table and equation that it prints."""
    counts: Counter[str] = Counter()

    def one(block: Block) -> Block:
        if isinstance(block, Sheet) or not isinstance(block, Picture | Table | Equation):
            return block
        counts[block.kind] += 1
        return replace(block, number=counts[block.kind])

    below = [*map(one, content.below)]
    sections = [replace(section, blocks=[*map(one, section.blocks)]) for section in content.sections]
    return replace(content, below=below, sections=sections)


def for_panel(text: object) -> str:
    """The text with models named in words, no option to set, and no character that a document cannot hold."""
    said = printable(worded(text if isinstance(text, str) else str(text), PANEL))
    said = _MODEL.sub(lambda name: model_label(name[0]), said)
    return re.sub("[\ud800-\udfff\ufffe\uffff]", lambda match: ascii(match[0])[1:-1], said)


def typeset(text: object) -> Iterator[tuple[str, str]]:
    """The pieces of `for_panel`'s text, each with its place: ``sub``, ``sup``, or none."""
    # A line may break after a hyphen, but not after a minus sign.
    pieces = _SCRIPT.split(re.sub(r"(?<![^ (])-(?=\d)", "−", for_panel(text)))
    yield pieces[0], ""
    for subscript, exponent, rest in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        if subscript:
            yield subscript, "sub"
        else:
            yield "×10", ""
            yield str(int(exponent)).replace("-", "−"), "sup"
        yield rest, ""


def heading(name: str) -> str:
    """One of our columns' names, as a reader expects it."""
    return name.replace("_", " ").capitalize().replace(" cv", " CV")


def rows_of(table: Table) -> list[list[str]]:
    """The headings, and then each row, with its label first."""
    cells = table.cells
    corner = heading(str(cells.index.name or ""))
    return [[corner, *map(str, cells.columns)], *([str(label), *row] for label, *row in cells.itertuples())]


def wordy(rows: list[list[str]]) -> list[bool]:
    """Whether each column holds labels or phrases, which read better from the left."""
    _, *columns = zip(*rows[1:], strict=True)
    letters = [sum(map(str.isalpha, "".join(cells))) for cells in columns]
    return [True, *(count > 10 * len(cells) for count, cells in zip(letters, columns, strict=True))]


class Group(NamedTuple):
    """A part of an equation: ``brackets`` round ``inner``, or ``inner`` with a ``sub`` or ``sup`` script."""

    kind: str
    inner: "list[Term]"
    script: "Sequence[Term]" = ()


Term: TypeAlias = str | Group


def terms_of(equation: str) -> list[Term]:
    """An equation as a tree of symbols, from which the page makes MathML and the document OMML."""

    def until_closed(tokens: Iterable[str]) -> list[Term]:
        terms: list[Term] = []
        for token in tokens:
            if token in ")}":
                break
            if token == "(":
                terms.append(Group("brackets", until_closed(tokens)))
            elif token in "_^":
                terms.append(Group("sub" if token == "_" else "sup", [terms.pop()], until_closed(tokens)))
            elif token != "{":
                terms.append(token)
        return terms

    return until_closed(iter(_TOKEN.findall(equation)))
