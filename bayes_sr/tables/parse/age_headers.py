"""The age that a header names."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from bayes_sr.tables.parse.headers import LONGEST_HEADER, split_words, unaccented, word_class

_AGE = re.compile(r"(?<!\d)(?<![.,])(\d)(?:([.,_\- ]|sub| sub )?(\d))?(?![.,_]?\d)")
# R writes a point for each space in a header.
_POINT_FOR_SPACE = re.compile(r"(?<=age)\.|\.(?=or|and)|(?<=\.or)\.|(?<=\.and)\.", re.IGNORECASE)
_JOINT = re.compile(r"[\s_,;&+/-]*(?:or|and|to)?[\s_]*(?:age|[arx])?[\s_]*", re.IGNORECASE)
_SEA_WINTERS = re.compile(
    r"(?<![a-z])(sw|hm|sea[\W_]*(winters?|ages?|years?)|(ocean|marine|salt)[\W_]*ages?)(?![a-z])"
    r"|(?<=\d)[ _-]?(ocean|salt)(?![a-z])|(ocean|salt|marine|(?<![a-z])sea)(?=[\W_]?\d)",
    re.IGNORECASE,
)
_SEA_NAMES = (
    (re.compile(r"(?<![a-z])(grilse|madeleineaux?)(?![a-z])", re.IGNORECASE), "1SW"),
    (
        re.compile(r"(?<![a-z])(msw|multi[\W_]*sea[\W_]*winters?|redibermarins?)(?![a-z])", re.IGNORECASE),
        "2SW",
    ),
)
_LETTERS = {"a": "age", "r": "recruits", "tr": "return", "p": "share", "n": "neutral", "y": "year"}
_FILLERS = re.compile(r"(?<![a-z])(at|and|or|plus|older|over)(?![a-z])", re.IGNORECASE)
_PLAIN = {"age", "recruits", "return", "run", "total", "year", "brood", "percent", "share", "neutral"}
_PLAIN |= {"thousand", "million"}


@dataclass(frozen=True)
class Age:
    """The digits of 4, 1.3 or 5_2."""

    first: int
    separator: str | None = None
    second: int | None = None


@dataclass(frozen=True)
class AgeHeader:
    """``family`` is the header without its age, and ``pooled`` any further ages, as in ``1.4 or 2.3``.

    ``classes`` are those of its words, with ``unknown`` for a word that has none. ``at_sea`` says that the
    age is in sea winters, as in ``2SW``.
    """

    age: Age
    family: str
    classes: frozenset[str]
    pooled: tuple[Age, ...] = ()
    at_sea: bool = False


def are_plain(classes: frozenset[str]) -> bool:
    """Whether these words fit the ages of a whole return, and nothing else."""
    return classes <= _PLAIN


@lru_cache(maxsize=4096)
def age_header(header: str) -> AgeHeader | None:
    """The age in ``r4``, ``Age 4 Recruits``, ``a1.3``, ``-1.3`` or ``5_2``, whatever the other words."""
    text = _POINT_FOR_SPACE.sub(" ", unaccented(header[:LONGEST_HEADER]))
    for name, age in _SEA_NAMES:
        text = name.sub(" " if _AGE.search(text) else age, text)
    text, at_sea = _SEA_WINTERS.subn(" age ", text)
    found = list(_AGE.finditer(text))
    joints = [text[found[i].end() : found[i + 1].start()] for i in range(len(found) - 1)]
    if not found or not all(map(_JOINT.fullmatch, joints)):
        return None
    words = split_words(_FILLERS.sub(" ", text[: found[0].start()] + " " + text[found[-1].end() :]))
    classes = frozenset(word_class(word) or _LETTERS.get(word, "unknown") for word in words)
    first, *pooled = (Age(int(m[1]), m[2], None if m[3] is None else int(m[3])) for m in found)
    family = " ".join(word for word in words if word not in ("age", "ages", "class"))
    return AgeHeader(
        first,
        family,
        classes,
        tuple(pooled),
        bool(at_sea) and first.separator is None and first.second is None,
    )


def recruit_age(label: str) -> int | None:
    """The age in a header such as ``Recruitment age 3``."""
    header = age_header(label)
    if header is None or header.age.second is not None or header.pooled:
        return None
    is_recruits = are_plain(header.classes - {"mass"}) and {"recruits", "age"} <= header.classes
    return header.age.first if is_recruits and not header.classes & {"percent", "share"} else None


def is_age(header: str) -> bool:
    found = age_header(header)
    return found is not None and are_plain(found.classes)


@dataclass(frozen=True)
class AgeBlock:
    """Columns of fish by age.

    Attributes
    ----------
    ages
        The total age of each column, by position.
    classes
        The classes of the words in their headers.
    is_explicit
        Whether the headers can only be ages, as ``age 3`` and ``1.3`` can and ``rec_3`` cannot.
    unaged
        Columns that belong to the sum but name no age.
    names
        Each column's age in European notation, by position, where the header gives the years at sea.
    at_sea
        Whether the ages are only winters at sea, and so are not total ages.
    """

    ages: dict[int, int]
    classes: frozenset[str] = frozenset()
    is_explicit: bool = True
    notes: tuple[str, ...] = ()
    unaged: tuple[int, ...] = ()
    names: dict[int, str] = field(default_factory=dict)
    at_sea: bool = False

    @property
    def is_plain(self) -> bool:
        return are_plain(self.classes)

    @property
    def positions(self) -> list[int]:
        return sorted([*self.ages, *self.unaged])
