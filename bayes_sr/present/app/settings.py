"""What the user has chosen, as arguments of the public functions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import bayes_sr as sr
from bayes_sr.present.app.controls import CONTROLS, in_labels
from bayes_sr.present.app.source import Source
from bayes_sr.present.typed import typed


@dataclass(frozen=True)
class Settings:
    """``values`` has the value of each control that is not blank, by its id."""

    source: Source
    values: Mapping[str, Any] = field(default_factory=dict)

    @property
    def reading(self) -> dict[str, Any]:
        """For `read_stock`."""
        columns = {role: header or None for role, header in self._for("columns").items()}
        return self._for("reading") | ({"columns": columns} if columns else {})

    @property
    def model(self) -> dict[str, Any]:
        """For `advise`."""
        return self._for("model") | {"seed": self.values.get("seed", 1)}

    def read(self) -> sr.Stock:
        return self.source.read(**self.reading)

    def without(self, *ids: str) -> "Settings":
        return replace(self, values={key: value for key, value in self.values.items() if key not in ids})

    def for_reading(self) -> "Settings":
        return self.without(*(key for key in self.values if CONTROLS[key].target == "model"))

    def _for(self, target: str) -> dict[str, Any]:
        return {
            CONTROLS[key].name: value for key, value in self.values.items() if CONTROLS[key].target == target
        }


def parse_controls(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The values of the controls that have one, and the faults of those that cannot be understood."""
    values, faults = {}, {}
    for key, text in given.items():
        try:
            if (value := CONTROLS[key].value(text)) is not None:
                values[key] = value
        except sr.DataError as error:
            faults[key] = in_labels(error)
    return values, faults


def describe(values: Mapping[str, Any]) -> str:
    parts = []
    for key, value in values.items():
        control, text = CONTROLS[key], typed(key, value)
        label = f"{control.label} (column)" if control.target == "columns" else control.label
        parts.append(f"{label}: {(control.choices or {}).get(text, text)}")
    return "; ".join(parts) + "."
