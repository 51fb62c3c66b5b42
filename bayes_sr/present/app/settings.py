"""What the user has chosen, as arguments of the public functions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import bayes_sr as sr
from bayes_sr.present.app.controls import CONTROLS, HABITAT, in_labels
from bayes_sr.present.app.source import Source
from bayes_sr.present.typed import Habitat, typed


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
        """For `advise`, except that ``habitat`` stands for its prior."""
        model = self._for("model")
        if habitat := [model.pop(name) for name in Habitat._fields if name in model]:
            model["habitat"] = Habitat(*habitat)
        return model | {"seed": self.values.get("seed", 1)}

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
    for one, other in (HABITAT, HABITAT[::-1]):
        if one.id in values and other.id not in values:
            faults.setdefault(other.id, "A prior from habitat needs both the area and the life history.")
    return values, faults


def describe(values: Mapping[str, Any]) -> str:
    return "; ".join(describe_each(values)) + "."


def describe_each(values: Mapping[str, Any]) -> list[str]:
    parts = []
    for key, value in values.items():
        control, text = CONTROLS[key], value.name if isinstance(value, Path) else typed(key, value)
        label = f"{control.label} (column)" if control.target == "columns" else control.label
        parts.append(f"{label}: {(control.choices or {}).get(text, text)}")
    return parts
