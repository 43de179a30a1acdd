"""One mapping of a YAML source. Values are taken out of it, so that what remains is what was left out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from router_agent.config.problems import did_you_mean, shorten
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.importers.notes import Notes, feature_in

_Value = TypeVar("_Value")
MAX_SETTINGS = 1000
_MOST_NAMES_COMPARED = 200
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def truth(value: Any) -> bool | None:
    """What a YAML boolean says; None for any other value."""
    return _TRUTH.get(value.lower()) if isinstance(value, str) else None


def finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


@dataclass(frozen=True, slots=True)
class Place:
    file: YamlFile
    path: KeyPath = ()

    def __truediv__(self, key: str | int) -> Place:
        return Place(self.file, (*self.path, key))

    def complain(self, message: str) -> None:
        self.file.complain(self.path, shorten(message, 300))

    def unknown_node(self, name: str, known: Collection[str]) -> None:
        hint = did_you_mean(name, known) if len(known) <= _MOST_NAMES_COMPARED else ""
        self.complain(f'this link names node "{name}", which is not under nodes.{hint}')

    def mapping(self, value: Any) -> dict[str, Any]:
        if value is not None and not isinstance(value, dict):
            self.complain(f"{self._word} must be a mapping of keys to values.")
        return value if isinstance(value, dict) else {}

    def sequence(self, value: Any) -> list[Any]:
        if value is not None and not isinstance(value, list):
            self.complain(f"{self._word} must be a list.")
        return value if isinstance(value, list) else []

    @property
    def _word(self) -> str:
        return f'"{self.path[-1]}"' if self.path and isinstance(self.path[-1], str) else "this"


class Settings:
    """Its keys are in lower case, and those of inner mappings are joined with dots: "ospf.area"."""

    def __init__(self, place: Place, value: Any = None) -> None:
        self.place = place
        self._values: dict[str, tuple[Any, Place]] = {}
        self._flatten("", place, place.mapping(value))

    def _flatten(self, prefix: str, place: Place, mapping: Mapping[str, Any]) -> None:
        for key, value in mapping.items():
            if isinstance(value, dict):
                self._flatten(f"{prefix}{key.lower()}.", place / key, value)
            elif value is not None:
                self._values[prefix + key.lower()] = value, place / key

    def over(self, *defaults: Settings) -> Settings:
        """These settings, with what they lack from the first of `defaults` that has it."""
        merged = Settings(self.place)
        for layer in reversed([self, *defaults]):
            merged._values |= layer._values
        # What is inherited is read once for each heir.
        sizes = (len(value) if isinstance(value, list) else 1 for value, _ in merged._values.values())
        if defaults and sum(sizes) > MAX_SETTINGS:
            self.place.complain(f"with those that it inherits, this has over {MAX_SETTINGS:,} settings.")
            self.place.file.raise_problems()
        return merged

    def split(self, *keys: str) -> Settings:
        """Take these keys out, and all that is under them."""
        part = Settings(self.place)
        for key in [key for key in self._values if f"{key}.".startswith(tuple(f"{k}." for k in keys))]:
            part._values[key] = self._values.pop(key)
        return part

    def under(self, key: str) -> Settings:
        """Take out all that is under `key`, and drop it from their names."""
        part = Settings(self.place)
        for name in [name for name in self._values if name.startswith(f"{key}.")]:
            part._values[name.removeprefix(f"{key}.")] = self._values.pop(name)
        return part

    def named(self, key: str) -> Settings:
        """The reverse of `under`."""
        whole = Settings(self.place)
        whole._values = {f"{key}.{name}": value for name, value in self._values.items()}
        return whole

    def __bool__(self) -> bool:
        return bool(self._values)

    def names(self) -> list[str]:
        return list(self._values)

    def peek(self, key: str) -> Any:
        return self._values[key][0] if key in self._values else None

    def take(self, key: str, read: Callable[[str], _Value], expected: str) -> _Value | None:
        if key not in self._values:
            return None
        value, place = self._values.pop(key)
        try:
            if isinstance(value, str):
                return read(value)
        except (ValueError, KeyError):
            pass
        place.complain(
            f'"{key}" must be {expected}' + (f', not "{value}".' if isinstance(value, str) else ".")
        )
        return None

    def text(self, key: str) -> str | None:
        return self.take(key, str, "a word")

    def whole(self, key: str) -> int | None:
        return self.take(key, int, "a whole number")

    def number(self, key: str) -> float | None:
        return self.take(key, finite, "a number")

    def flag(self, key: str) -> bool | None:
        return self.take(key, lambda text: _TRUTH[text.lower()], "true or false")

    def words(self, key: str) -> list[str] | None:
        """A list of words, or one that stands for such a list."""
        if key not in self._values:
            return None
        value, place = self._values.pop(key)
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, list | dict) for item in items):
            place.complain(f'"{key}" must be a list of words.')
            return []
        return [item or "" for item in items]

    def entries(self, key: str, short_for: str = "") -> list[Settings]:
        """A list of mappings. With `short_for`, a word stands for a mapping with that one key."""
        value, place = self._values.pop(key, (None, self.place))
        listed = [value] if short_for and isinstance(value, str) else place.sequence(value)
        return [
            Settings(place / index, {short_for: entry} if short_for and isinstance(entry, str) else entry)
            for index, entry in enumerate(listed)
        ]

    def leave_out(
        self, notes: Notes, place: str = "", harmless: re.Pattern[str] | None = None, depth: int = 2
    ) -> None:
        """Notes the keys that nobody has read. Each makes the meaning differ, unless it is `harmless`."""
        for key in self._values:
            shown = ".".join(key.split(".")[:depth])
            if harmless and harmless.match(key):
                notes.left_out(shown, place, harmless=True)
            else:
                feature = feature_in(key)
                notes.left_out(feature if feature and feature != "BGP" else shown, place)


def section(mapping: dict[str, Any], key: str) -> Any:
    """Take out the value of `key`, in any letter case. It is for mappings whose keys are names."""
    return mapping.pop(next((given for given in mapping if given.lower() == key), key), None)
