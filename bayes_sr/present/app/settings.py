"""What the user has chosen on the Data page, as arguments of the public functions."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import bayes_sr as sr
from bayes_sr.core.installed import data_folder
from bayes_sr.core.messages import Setting
from bayes_sr.present.app.controls import AGES, CONTROLS, HABITAT, control_id, in_labels
from bayes_sr.present.typed import Habitat, typed
from bayes_sr.tables.datasets import DATASETS
from bayes_sr.tables.parse.grid import MAX_FILE_BYTES, Budget
from bayes_sr.tables.recipe_file import settings_in

# The other data sets would need the network.
EXAMPLES = [name for name, data in DATASETS.items() if data.address is None]


@dataclass(frozen=True)
class Source:
    """Files, or an example's name, or why an upload was refused. No two uploads share a path."""

    files: tuple[Path, ...] = ()
    example: str | None = None
    refusal: str | None = None

    @property
    def paths(self) -> list[Path]:
        if self.refusal:
            raise sr.DataError(self.refusal)
        return [data_folder() / DATASETS[self.example].file] if self.example else list(self.files)

    def read(self, **options: Any) -> sr.Stock:
        return (
            sr.load_dataset(self.example, **options) if self.example else sr.read_stock(self.paths, **options)
        )


def check_sizes(files: Iterable[tuple[str, int]]) -> None:
    """The reader's own refusal of too many bytes, from names and sizes alone."""
    budget = Budget()
    for name, size in files:
        budget.spend(name, size, MAX_FILE_BYTES, "bytes")


def keep_uploads(uploads: Sequence[Any], folder: Path, earlier: tuple[Path, ...] = ()) -> Source:
    """Give Shiny's uploads their own names back, since the reader takes a stock's name and unit from those.

    They follow the earlier files, and replace any of the same name.
    """
    files = {path.name: path for path in earlier}
    for upload in uploads:
        # The browser says what the name is, so it must not be able to name a folder.
        name = re.sub(r"[/\\\0]", "_", upload["name"])
        path = Path(tempfile.mkdtemp(dir=folder)) / name
        try:
            if Path(name).name != name or name in ("", ".."):
                raise ValueError(name)
            shutil.move(upload["datapath"], path)
        except (OSError, ValueError):
            Path(upload["datapath"]).unlink(missing_ok=True)
            return Source(earlier, refusal=f"A file cannot be kept under the name {name!r}. Rename it.")
        files[name] = path
    return Source(tuple(files.values()))


def delete_all_but(source: Source | None, folder: Path) -> None:
    for place in set(folder.iterdir()).difference(path.parent for path in (source.files if source else ())):
        shutil.rmtree(place, ignore_errors=True)


@dataclass(frozen=True)
class Settings:
    """``values`` has the value of each control that is not blank, by its id."""

    source: Source
    values: Mapping[str, Any] = field(default_factory=dict)

    @property
    def reading(self) -> dict[str, Any]:
        """For `read_stock`, which does not take shares by age."""
        columns = {role: header or None for role, header in self._for("columns").items()}
        reading = {name: value for name, value in self._for("reading").items() if not isinstance(value, dict)}
        return reading | ({"columns": columns} if columns else {})

    @property
    def model(self) -> dict[str, Any]:
        """For `advise`, except that ``habitat`` stands for its prior."""
        model = self._for("model")
        if habitat := [model.pop(name) for name in Habitat._fields if name in model]:
            model["habitat"] = Habitat(*habitat)
        return model | {"seed": self.values.get("seed", 1)}

    @property
    def projecting(self) -> dict[str, Any]:
        """For `project`."""
        ages = self.values.get(AGES.id)
        return ({"return_ages": ages} if isinstance(ages, dict) else {}) | {"seed": self.model["seed"]}

    def read(self) -> sr.Stock:
        """The stock, with a recipe that keeps the settings that are not the reader's as well."""
        return self.kept_by(self.source.read(**self.reading))

    def kept_by(self, stock: sr.Stock) -> sr.Stock:
        kept = self._for("model")
        if ages := self.projecting.get("return_ages"):
            kept["return_ages"] = {str(age): share for age, share in ages.items()}
        return replace(stock, recipe=stock.recipe and replace(stock.recipe, settings=kept))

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


def recipe_texts(recipe: Path) -> dict[str, str]:
    """What the recipe puts in the controls."""
    texts = {control_id(Setting(name)): typed(name, value) for name, value in settings_in(recipe).items()}
    # A list shows its default as a blank.
    return {key: text for key, text in texts.items() if text not in ("mean", "salmon")}


def describe(values: Mapping[str, Any]) -> str:
    return "; ".join(describe_each(values)) + "."


def describe_each(values: Mapping[str, Any]) -> list[str]:
    parts = []
    for key, value in values.items():
        control, text = CONTROLS[key], value.name if isinstance(value, Path) else typed(key, value)
        label = f"{control.label} (column)" if control.target == "columns" else control.label
        parts.append(f"{label}: {(control.choices or {}).get(text, text)}")
    return parts
