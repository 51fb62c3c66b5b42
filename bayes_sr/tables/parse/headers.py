"""What a header says about its column, from its words."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from bayes_sr.tables.parse.words import BIOMASS, HATCHERY, NATURAL, PARTS, WILD

COUNTS = ("spawners", "recruits", "run", "catch")
# The classes of a header that says only "how many": Total, Count, Estimate (thousands).
AMOUNTS = frozenset({"neutral", "total", "thousand", "million", "mass"})

# Each class of word, and its members. A word in no class qualifies its header: "hatchery", "inriver".
_CLASSES = {
    "spawners": "spawners spawner spawn spawns spawning spwn spwnr spwnrs spwners spawnr spn spw spwr "
    "escapement escapements escape escap escp esc escmt ssb parent parents parental geniteurs reproducteurs "
    "echappee ets",
    "recruits": "recruits recruit recruitment recruitments rec recs recr rcrt progeny recrues recrutement",
    "return": "return returns ret rtn rtrn retours",
    "run": "run runs remonte montaison",
    "catch": "catch catches harvest harvests harv hvst hrvst landings prises captures",
    "year": "year years yr yrs annee season",
    "brood": "brood brd br cohort",
    "calendar": "calendar cal",
    "stock": "stock stocks stk population populations pop cu conservation",
    "place": "river system stream creek watershed lake site",
    "group": "species region area district race",
    "name": "name names nm",
    "id": "id code",
    "use": "use used include included keep",
    "omit": "exclude excluded omit",
    "flag": "flag",
    "weight": "weight weights wt wgt weighting",
    "sample": "efn ess neff sample samples sampled aged",
    "age": "age ages aged old olds older",
    "cv": "cv variation",
    "se": "se sd stderr stdev sem error err deviation dev",
    "variance": "var variance",
    "percent": "% pct percent percentage perc",
    "share": "prop proportion share fraction frac comp composition",
    "rate": "rate",
    "exploitation": "exploitation er hr",
    "total": "total totals tot ttl all combined sum overall",
    "thousand": "thousand thousands 000 000s 1000 1000s k milliers",
    "million": "million millions mil 000000 1000000",
    "mass": "tonnes tonne tons mt kt kg lb lbs pounds",
    "neutral": "number numbers num no nb count counts estimate estimates estimated est fish of in the by for "
    "x t ts obs observed observation annual size abundance biomass index value data salmon sockeye chinook "
    "coho chum pink steelhead standard std coefficient coef class unit analysis fit model likelihood de d "
    "des median med bio",
    # Such a column is about the count, but is not the count.
    "derived": "per / log ln ratio rps rs goal target predicted pred forecast fitted resid residual "
    "residuals lower upper low high lo hi lcl ucl lci uci lwr upr ci min max msy expansion factor survival "
    "timing date day time method type quality source comment comments note notes length lag lagged anomaly "
    "effort cpue",
}
_CLASS = {word: name for name, words in reversed(_CLASSES.items()) for word in words.split()}
_SYMBOLS = {"s": "spawners", "sp": "spawners", "st": "spawners", "r": "recruits", "rt": "recruits"}
# ADF&G's cv_E, cv_H and cv_N. Alone these letters could be anything.
_ERROR_SYMBOLS = {**_SYMBOLS, "e": "spawners", "h": "catch", "c": "catch", "n": "run"}
_COUNT_CLASSES = {*COUNTS, "return"}
_REACHES = {"upper", "lower", "high", "low"}
_BOUNDS = {"bound", "bounds", "limit", "limits", "conf", "confidence", "credible", "interval", "range", "end"}
_BOUNDS |= {"quartile", "quantile", "percentile", "hpd", "cri", "benchmark", "threshold", "bnd", "lim"}
_VALUES = {"n", "amount", "val", "values", "mean"}
# A column with one of these is about the fish, and is no count of them.
_NO_COUNT = {"cv", "se", "variance", "derived", "rate", "exploitation", "weight", "sample", "year", "id"}
_NO_COUNT |= {"use", "omit", "flag", "stock", "group", "percent", "share"}
_MEASURES = ("cv", "se", "variance")
_FLAG_KEY = re.compile(r"[(\[](?:[01ynoestf]+ ?[/=,;] ?)+[01ynoestf]+[)\]]", re.IGNORECASE)
LONGEST_HEADER = 200


@dataclass(frozen=True)
class Meaning:
    """A header's reading.

    Attributes
    ----------
    role
        None if the header names no role. ``cv`` and ``se`` stand for errors that do not say of what.
    rank
        Among the candidates for a role, the lowest wins: a total, then a plain name, then a qualified one.
    qualifiers
        Its words that are in no class.
    classes
        The classes of the others.
    words
        All of its words, in lower case.
    """

    role: str | None
    rank: int = 1
    qualifiers: frozenset[str] = frozenset()
    classes: frozenset[str] = frozenset()
    words: frozenset[str] = frozenset()

    @property
    def scale(self) -> float | None:
        return 1e6 if "million" in self.classes else 1e3 if "thousand" in self.classes else None

    @property
    def is_biomass(self) -> bool:
        return bool((self.words | self.classes) & BIOMASS)

    @property
    def is_count(self) -> bool:
        """Whether nothing in the header rules out a number of fish."""
        return not self.classes & _NO_COUNT


def _pieces(word: str) -> list[str] | None:
    """The fewest known words that spell ``broodyear`` or ``TOTALESC``."""
    if word in _CLASS or word in _ERROR_SYMBOLS or word in PARTS:
        return [word]
    # A footnote's letter loses its superscript when a table is copied out of a report.
    if len(word) > 6 and word[-1] in "abcd" and _CLASS.get(word[:-1]) in _COUNT_CLASSES:
        return [word[:-1]]
    for measure in ("cv", "se", "sd"):
        for rest in (word.removeprefix(measure), word.removesuffix(measure)):
            if rest in _ERROR_SYMBOLS and (measure != "se" or rest in "rs"):
                return [measure, rest]
    best: dict[int, list[str]] = {0: []}
    for end in range(2, len(word) + 1):
        options = [
            [*best[start], word[start:end]]
            for start in range(max(0, end - 14), end - 1)
            if start in best and word[start:end] in _CLASS
        ]
        if options:
            best[end] = min(options, key=len)
    found = best.get(len(word))
    # Two-letter words alone spell too much by chance.
    return found if found and max(map(len, found)) > 2 else None


def split_words(text: str) -> list[str]:
    words = []
    for word in re.findall(r"[^\W\d_]+|\d+s?(?![a-z])|\d+|[%/]", re.sub(r"(?<=\d)[,' ](?=000)", "", text)):
        humps = [hump.lower() for hump in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", word)]
        parts = humps if word.isascii() and humps else [word.lower()]
        words += _pieces(word.lower()) or [piece for part in parts for piece in _pieces(part) or [part]]
    return words


def unaccented(header: str) -> str:
    # Superscripts are footnote marks, which decomposition would turn into letters and digits.
    marks = "".join(c for c in header if not unicodedata.decomposition(c).startswith("<super>"))
    plain = "".join(c for c in unicodedata.normalize("NFKD", marks) if not unicodedata.combining(c))
    # After an age, K is no thousand.
    return re.sub(r"(?<=[2-9])[kK](?![A-Za-z])", " kelt", plain)


def word_class(word: str) -> str | None:
    return _CLASS.get(word)


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    if len(header) > LONGEST_HEADER:
        return Meaning(None)
    text = _FLAG_KEY.sub("", unaccented(header))
    words = split_words(re.sub(r"\(.*?\)|\[.*?\]", " ", text))
    # An aside gives units and qualifiers, but the counts that it names only explain: "Run (catch + esc)".
    aside = [word for part in re.findall(r"\(.*?\)|\[.*?\]", text) for word in split_words(part)]
    bare = (None, "neutral", "total", "mass", *_MEASURES)
    if not any(word in _SYMBOLS or _CLASS.get(word) not in bare for word in words):
        words, aside = [*words, *aside], []
    aside = [w for w in aside if _CLASS.get(w) not in (*COUNTS, "return", "year") and w not in _ERROR_SYMBOLS]
    if words in (["by"], ["byr"], ["brood"], ["cohort"], ["year", "class"], ["yr", "class"]):
        words = ["brood", "year"]
    places = _place_words([*words, *aside])
    classes = frozenset(_CLASS[word] for word in [*words, *aside] if word in _CLASS and word not in places)
    unknown = frozenset(word for word in [*words, *aside] if word not in _CLASS or word in places)
    qualifiers = frozenset(word for word in unknown if word not in _ERROR_SYMBOLS)
    if qualifiers & HATCHERY and qualifiers & (WILD | NATURAL):
        # "Hatchery and wild" is all of them.
        qualifiers -= HATCHERY | WILD | NATURAL | {"and", "origin"}
    # "Total female spawners" is not the total.
    is_total = "total" in classes and not qualifiers & PARTS
    rank = 2 * bool(qualifiers or classes & {"place", "group", "age", "mass"}) + (not is_total)

    # "Rec no" is more often the number of a record.
    rank += 2 * (words == ["rec", "no"])
    role: str | None
    if "derived" in classes:
        role = None
    elif _is_year(words):
        role, rank = "year", 4 * bool(qualifiers or "season" in words) + _year_rank(classes)
    elif found := _other_role(classes, unknown):
        role, rank = found
    else:
        role = _count_role(classes, unknown, qualifiers)
    return Meaning(role, rank, qualifiers, classes, frozenset([*words, *aside]))


def _place_words(words: list[str]) -> set[str]:
    """Words that start a place's name, whatever else they can mean: Upper Tessock, Harvest Lake run."""
    found = set()
    for index, (word, after) in enumerate(pairwise(words)):
        kind, later = _CLASS.get(word), {_CLASS.get(w) or _SYMBOLS.get(w) for w in words[index + 2 :]}
        is_name = kind == "derived" or (
            kind in _COUNT_CLASSES and kind not in later and later & _COUNT_CLASSES
        )
        is_unknown = after not in _CLASS and after not in _BOUNDS and after.isalpha() and len(after) > 2
        if (is_name and after in ("river", "creek", "lake")) or (word in _REACHES and is_unknown):
            found.add(word)
    return found


def is_amount(label: str) -> bool:
    """Whether a header says no more than "how many"."""
    says = meaning(label)
    return (
        bool(says.words)
        and says.role is None
        and says.classes <= AMOUNTS
        and says.qualifiers <= _VALUES
        and "unit" not in says.words
    )


def _is_year(words: list[str]) -> bool:
    """``Return year`` and ``Year of return`` are years; ``Brood year return`` and ``Run by year`` are not."""
    kinds = [_CLASS.get(word) for word in words]
    if "year" not in kinds or "by" in words[1:] or "age" in kinds:
        return False
    after = kinds.index("year") + 1
    counted = any(kind in (*COUNTS, "return", *_MEASURES, "weight", "use") for kind in kinds[after:])
    return not counted or words[after] in ("of", "de")


def _year_rank(classes: frozenset[str]) -> int:
    if "brood" in classes:
        return 0
    return 3 if classes & {"return", "run", "catch", "calendar", "recruits"} else 1


def _other_role(classes: frozenset[str], unknown: frozenset[str]) -> tuple[str, int] | None:
    kinds = classes - {"neutral"}
    for flag in ("use", "omit"):
        if flag in kinds and kinds <= {flag, "flag", "brood", "year"} and unknown <= {"s", "r", "sr"}:
            return flag, 1
    # Any other word may make it a body weight.
    if kinds == {"weight"} and unknown <= {"sr"}:
        return "weight", 1
    if (
        "sample" in kinds
        and kinds <= {"sample", "age", "total", "share"}
        and unknown <= {"n", "eff", "effective"}
    ):
        return "age_sample_size", 1 if unknown - {"n"} else 2
    if kinds == {"age"} and unknown == {"n"}:
        return "age_sample_size", 2
    if kinds - {"percent", "total"} in ({"catch", "rate"}, {"exploitation", "rate"}, {"exploitation"}):
        return "harvest_rate", 2 * bool(unknown) + ("total" not in kinds)
    if kinds and not unknown:
        for rank, names in enumerate(({"stock"}, {"place"}, {"group"})):
            if kinds - {"name", "id"} == names:
                return "stock", 2 * rank + ("id" in kinds)
        if kinds <= {"name", "id"}:
            return "stock", 3
    if kinds == {"stock", "name"}:
        return "stock", 1
    return None


def _count_role(classes: frozenset[str], unknown: frozenset[str], qualifiers: frozenset[str]) -> str | None:
    measure = next((name for name in _MEASURES if name in classes), None)
    if classes & {"share", "rate", "flag", "id", "weight", "sample", "use", "omit"}:
        return None
    if "percent" in classes and measure != "cv":
        return None
    subjects = {"recruits" if name == "return" else name for name in classes & _COUNT_CLASSES}
    if len(subjects) > 1:
        # "Fall run escapement"
        subjects.discard("run")
    if not subjects and qualifiers <= {"mean"}:
        symbols = _ERROR_SYMBOLS if measure else _SYMBOLS
        subjects = {symbols[word] for word in unknown if word in symbols}
        if not subjects and measure:
            return "spawners_" + measure if "stock" in classes else measure
        if "stock" in classes and classes & {"thousand", "million", "total"}:
            subjects = {"spawners"}
    if len(subjects) != 1 or ("age" in classes and any(word.isdigit() for word in qualifiers)):
        return None
    return subjects.pop() + (f"_{measure}" if measure else "")


def stated_unit(text: str) -> str | None:
    """The words of a title or header that state a unit."""
    words = split_words(text)
    # Alone in a title, these are more likely a mountain or an initial.
    found = [w for w in words if word_class(w) in ("thousand", "million", "mass") and w not in ("k", "mt")]
    return " ".join(found) or None
