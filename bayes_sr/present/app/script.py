"""The Python and the commands that repeat what the pages show. The user's text is only ever a literal."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayes_sr.present.app.plans import Plans
from bayes_sr.present.app.settings import Settings
from bayes_sr.present.app.work import Range
from bayes_sr.present.typed import flag_words


@dataclass(frozen=True)
class Script:
    """``comparing`` and ``forecasting`` have those calls' options, or None where there is no such result."""

    settings: Settings
    goal: float | None = None
    judged: Range | None = None
    proposed: Range | None = None
    comparing: Mapping[str, Any] | None = None
    forecasting: Mapping[str, Any] | None = None
    plans: Plans | None = None

    def python(self) -> str:
        settings, names = self.settings, self._data()
        reader = "load_dataset" if settings.source.example else "read_stock"
        lines = [
            "import bayes_sr as sr",
            "",
            _call(f"stock = sr.{reader}", repr(names[0] if len(names) == 1 else names), settings.reading),
            _call("advice = sr.advise", "stock", settings.model),
            "print(advice)",
        ]
        if self.judged:
            lines += ["risks = advice.evaluate_range({!r}, {!r})".format(*self.judged), "print(risks)"]
        if self.comparing:
            lines += ["", _call("curves = sr.compare", "stock", self.comparing)]
            lines += ["print(curves.verdict)", "print(curves.table)"]
        if self.forecasting:
            lines += [
                "",
                _call("forecast = sr.forecast_run", "stock, goal=advice.goal", self.forecasting),
                "print(forecast)",
            ]
        if self.plans:
            lines += ["", *self._projection(self.plans)]
        # With no name given, the report is report.html, and never replaces a file of the user's own.
        report = _call("sr.write_report", "advice", self._proposal())
        keep = "# To keep the fits, name a file. One that is there is replaced: advice.save('advice.nc')"
        return "\n".join([*lines, "", report, keep])

    def commands(self) -> list[str]:
        model = self.settings.model
        steps: dict[str, Mapping[str, Any]] = {"advise": model}
        if self.comparing:
            steps["compare"] = self.comparing
        if self.forecasting:
            steps["forecast"] = ({"goal": self.goal} if self.goal else {}) | dict(self.forecasting)
        if self.plans:
            steps["project"] = (
                model | {"rate": self.plans.rates, "goal": self.plans.goals} | self.plans.options
            )
        steps["report"] = model | self._proposal()
        words = [*self._data(), *flag_words(self.settings.reading)]
        return [
            " ".join(map(_quoted, ["bayes-sr", name, *words, *flag_words(own)]))
            for name, own in steps.items()
        ]

    def _projection(self, plans: Plans) -> list[str]:
        rules = [
            f"    {name!r}: {'' if isinstance(rule, float) else 'sr.simulation.'}{rule!r},"
            for name, rule in (plans.rules() or {}).items()
        ]
        options = plans.options | {"seed": self.settings.model["seed"]}
        call = _call("future = sr.project", "advice, rules" if rules else "advice", options)
        return [*(["rules = {", *rules, "}"] if rules else []), call, "print(future)"]

    def _proposal(self) -> dict[str, Range]:
        return {"proposed": self.proposed} if self.proposed else {}

    def _data(self) -> list[str]:
        source = self.settings.source
        # Such a name would be taken for an option, or for a home folder.
        names = [f"./{path.name}" if path.name[0] in "-~" else path.name for path in source.files]
        return [source.example] if source.example else names


def _call(function: str, first: str, keywords: Mapping[str, Any]) -> str:
    arguments = [first, *(f"{name}={value!r}" for name, value in keywords.items())]
    if len(line := f"{function}({', '.join(arguments)})") <= 100:
        return line
    return "\n".join([f"{function}(", *(f"    {argument}," for argument in arguments), ")"])


def _quoted(word: str) -> str:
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
