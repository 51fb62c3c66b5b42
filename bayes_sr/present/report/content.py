"""A report's content, which the page and the Word document both show."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from bayes_sr.core.blocks import Block, Equation, Picture, Section, Table, unfolded
from bayes_sr.core.formatting import printable
from bayes_sr.core.labels import model_label
from bayes_sr.core.messages import worded
from bayes_sr.core.options import PANEL

_SCRIPT = re.compile(r"([_^])\{([^}]*)\}")
_MODEL = re.compile(r"\b[a-z_]+(\+[a-z\d_]+)+\b")


@dataclass(frozen=True, eq=False)
class Content:
    """``answer`` goes under the headline, and ``below`` comes between it and the sections."""

    name: str
    subtitle: str
    status: str
    headline: str
    answer: Sequence[Block]
    below: Sequence[Block]
    sections: Sequence[Block]
    gallery: Sequence[Block] = field(default_factory=tuple)

    def blocks(self) -> Iterator[Block]:
        return unfolded([*self.answer, *self.below, *self.gallery, *self.sections])


def numbered(content: Content) -> Content:
    """The content with a number on each figure, table and equation, and with every figure drawn once."""
    counts: Counter[str] = Counter()

    def walk(blocks: Iterable[Block]) -> list[Block]:
        return [one(block) for block in blocks]

    def one(block: Block) -> Block:
        if isinstance(block, Section):
            return replace(block, blocks=walk(block.blocks))
        if isinstance(block, Picture):
            drawing = block.draw()
            block = replace(block, draw=lambda: drawing)
        if isinstance(block, Table):
            # The columns of the counts have the user's own headers.
            cells = block.cells if block.name.endswith("counts") else block.cells.rename(columns=_heading)
            block = replace(block, shown=cells.rename_axis(_heading(cells.index.name) or None))
        if isinstance(block, Picture | Table | Equation):
            counts[block.kind] += 1
            return replace(block, number=counts[block.kind])
        return block

    return replace(
        content, answer=walk(content.answer), below=walk(content.below), sections=walk(content.sections)
    )


def for_panel(text: object) -> str:
    """The text with models named in words, no option to set, and no character that a document cannot hold."""
    said = printable(worded(text if isinstance(text, str) else str(text), PANEL))
    said = _MODEL.sub(lambda name: model_label(name[0]), said)
    return re.sub("[\ud800-\udfff\ufffe\uffff]", lambda match: ascii(match[0])[1:-1], said)


def scripts(equation: str) -> Iterator[tuple[str, str]]:
    """The pieces of an equation, each with its place: ``sub``, ``sup``, or none."""
    pieces = _SCRIPT.split(equation)
    yield pieces[0], ""
    for mark, script, rest in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        yield script, "sub" if mark == "_" else "sup"
        yield rest, ""


def is_wordy(cells: Iterable[str]) -> bool:
    """Whether a column holds phrases, which read better from the left."""
    return any(len(cell) > 16 and sum(map(str.isalpha, cell)) > len(cell) / 3 for cell in cells)


def _heading(label: object) -> str:
    """A column's name as a reader expects it."""
    text = "" if label is None else str(label)
    return text.replace("_", " ").capitalize() if re.fullmatch(r"[a-z][a-z\d_ ]*", text) else text
