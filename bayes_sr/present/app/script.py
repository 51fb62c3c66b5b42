"""The Python and the commands that repeat what the pages show. The user's text is only ever a literal."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayes_sr.core.current_goal import typed_current
from bayes_sr.present.app.controls import Plans
from bayes_sr.present.app.settings import Settings
from bayes_sr.present.app.work import Range
from bayes_sr.present.typed import flag_words, plain

# PowerShell also takes curled quotation marks for straight ones.
_SINGLE = re.compile("['\u2018-\u201b]")
_SPECIAL = re.compile('[`$"\u201c\u201d\u201e]')
_BARE = re.compile(r"--[a-z-]+|[A-Za-z_][\w.-]*|[1-9]\d*|0(\.\d*[1-9])?", re.ASCII)


def for_bash(word: str) -> str:
    if word.isprintable():
        # zsh would expand a leading equals sign.
        return f"'{word}'" if word[:1] == "=" and shlex.quote(word) == word else shlex.quote(word)
    # A pasted newline or escape could act on the terminal before the shell saw the quotes.
    spelled = (
        letter
        if letter.isprintable() and letter not in "\\'!"
        else "".join(f"\\x{b:02x}" for b in letter.encode())
        for letter in word
    )
    return f"$'{''.join(spelled)}'"


def for_powershell(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if word.isprintable():
        return "'{}'".format(_SINGLE.sub(r"\g<0>\g<0>", word))
    escaped = _SPECIAL.sub(r"`\g<0>", word)
    spelled = (one if one.isprintable() else f"$([char]::ConvertFromUtf32({ord(one)}))" for one in escaped)
    return f'"{"".join(spelled)}"'


def needs_new_powershell(words: Iterable[str]) -> bool:
    """Before 7.3, PowerShell mangles these words as it hands them to a program, however they are quoted."""
    return any('"' in word or (word.endswith("\\") and len(word.split()) > 1) for word in words)


@dataclass(frozen=True)
class Script:
    """What the pages show.

    Attributes
    ----------
    judged, judges
        The range whose risks are shown, and the Python for each advice that judges it.
    reporting
        The options of `write_report`.
    comparing, forecasting, plans
        The options of `compare`, `forecast_run` and `project`, or None where there is no such result.
    """

    settings: Settings
    judged: Range | None = None
    judges: Sequence[str] = ("advice",)
    reporting: Mapping[str, Any] = field(default_factory=dict)
    comparing: Mapping[str, Any] | None = None
    forecasting: Mapping[str, Any] | None = None
    plans: Plans | None = None

    def python(self) -> str:
        names, model = self._data(), self.settings.model
        reader = "load_dataset" if self.settings.source.example else "read_stock"
        lines = [
            "import bayes_sr as sr",
            "",
            _call(f"stock = sr.{reader}", repr(names[0] if len(names) == 1 else names), self._reading()),
        ]
        if habitat := model.pop("habitat", None):
            lines.append(_call("priors = sr.habitat_prior", "", habitat._asdict()))
        lines += [
            _call("advice = sr.advise", "stock, priors=priors" if habitat else "stock", model),
            "print(advice)",
        ]
        if self.judged:
            for judge in self.judges:
                lines += [f"risks = {judge}.evaluate_range{plain(self.judged)!r}", "print(risks)"]
        if current := self.reporting.get("current"):
            lines += [f"current_goal = advice.evaluate_goal({plain(current)!r})", "print(current_goal)"]
        if self.comparing:
            lines += ["", _call("curves = sr.compare", "stock", self.comparing)]
            lines += ["print(curves.verdict)", "print(curves.table)"]
        if self.forecasting:
            lines += ["", _call("forecast = sr.forecast_run", "stock", self.forecasting), "print(forecast)"]
        if self.plans:
            lines += ["", *_projection(self.plans)]
        made = {name: ... for name in ("projection", "forecast") if name in self.reporting}
        # With no name given, the report is report.html, and never replaces a file of the user's own.
        lines += [
            "",
            _call("sr.write_report", "advice", {**self.reporting, **made}),
            "# For a Word document, add path='review.docx'. To keep the fits: advice.save('advice.nc')",
            "# Either would replace a file of that name.",
        ]
        return "\n".join(lines)

    def words(self) -> list[list[str]]:
        """Each command, before any quoting."""
        model = self.settings.model
        steps = [("advise", model | {"current": self.reporting.get("current"), "proposed": self.judged})]
        if self.comparing:
            steps.append(("compare", dict(self.comparing)))
        run = dict(self.forecasting or {})
        goal = typed_current(run.pop("goal")) if "goal" in run else None
        if self.forecasting:
            steps.append(("forecast", {"goal": goal, **run}))
        future = (
            {"rate": self.plans.rates, "goal": self.plans.goals, **self.plans.options} if self.plans else {}
        )
        if future:
            steps.append(("project", model | future))
        report = model | dict(self.reporting)
        if "forecast" in report:
            report |= {"forecast": True, "forecast_goal": goal, **run}
        if "projection" in report:
            report |= {"projection": True, **future}
        steps.append(("report", report))
        data = [*self._data(), *flag_words(self._reading())]
        given = (
            (name, {key: value for key, value in own.items() if value is not None}) for name, own in steps
        )
        return [["bayes-sr", name, *data, *flag_words(own)] for name, own in given]

    def commands(self, quoted: Callable[[str], str] = for_bash) -> list[str]:
        return [" ".join(map(quoted, command)) for command in self.words()]

    def _data(self) -> list[str]:
        source = self.settings.source
        return [source.example] if source.example else list(map(_own_name, source.files))

    def _reading(self) -> dict[str, Any]:
        reading = self.settings.reading
        return reading | ({"recipe": _own_name(reading["recipe"])} if "recipe" in reading else {})


def _projection(plans: Plans) -> list[str]:
    rules = [
        f"    {name!r}: {'' if isinstance(rule, float) else 'sr.simulation.'}{rule!r},"
        for name, rule in (plans.rules() or {}).items()
    ]
    call = _call("projection = sr.project", "advice, rules" if rules else "advice", plans.options)
    return [*(["rules = {", *rules, "}"] if rules else []), call, "print(projection)"]


def _own_name(upload: Path) -> str:
    """The name that the file has in the user's folder, and never the place of the app's copy."""
    # Such a name would be taken for an option, or for a home folder.
    return f"./{upload.name}" if upload.name[0] in "-~" else upload.name


def _call(function: str, first: str, keywords: Mapping[str, Any]) -> str:
    """A keyword whose value is ``...`` passes the variable of its own name."""
    named = [f"{name}={name if value is ... else repr(plain(value))}" for name, value in keywords.items()]
    arguments = [first, *named] if first else named
    if len(line := f"{function}({', '.join(arguments)})") <= 100:
        return line
    return "\n".join([f"{function}(", *(f"    {argument}," for argument in arguments), ")"])
