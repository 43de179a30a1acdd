"""Reads nested tables and lists against the description in core/settings.py, and collects every problem.

pydantic would do this, but in every agent: 9 MB of private memory and 0.15 s at each start, measured as
`TypeAdapter(Config)` with pydantic 2.14.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from keyword import iskeyword
from pkgutil import resolve_name
from types import NoneType
from typing import Annotated, Any, NamedTuple, TypeAlias, get_args, get_origin

from router_agent.config.problems import KeyPath, Problem, did_you_mean, shorten
from router_agent.core import values
from router_agent.core.settings import AtMost, Config, DefinedIn, SecurityTable

_MOST_PROBLEMS = 100


class Table(NamedTuple):
    settings: type
    keys: Mapping[str, Shape]
    required: str | None


class ListOf(NamedTuple):
    item: Shape
    limit: int


class WordOrTable(NamedTuple):
    word: values.Scalar[Any]
    table: Table


Shape: TypeAlias = "Table | ListOf | WordOrTable | values.Scalar[Any]"


class _Shapes(Mapping[str, Shape]):
    """Works a key's shape out from its annotation, once it is asked for. A file has few of the keys."""

    def __init__(self, annotations: Mapping[str, object]) -> None:
        self._annotations = annotations
        self._known: dict[str, Shape] = {}

    def __getitem__(self, key: str) -> Shape:
        if key not in self._known:
            self._known[key] = _shape_of(self._annotations[key])
        return self._known[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._annotations)

    def __len__(self) -> int:
        return len(self._annotations)


def _table_of(settings: type) -> Table:
    by_key = {field.name.removesuffix("_"): field for field in fields(settings)}
    required = next((key for key, field in by_key.items() if field.default is MISSING), None)
    return Table(settings, _Shapes({key: field.type for key, field in by_key.items()}), required)


def field_of(key: str) -> str:
    return f"{key}_" if iskeyword(key) else key


def _shape_of(annotation: Any) -> Shape:
    if get_origin(annotation) is Annotated:
        kind, note = get_args(annotation)
        if isinstance(note, AtMost):
            return ListOf(_shape_of(get_args(kind)[0]), note.entries)
        if isinstance(note, DefinedIn):
            return _table_of(resolve_name(note.module_and_class))
        return note if isinstance(note, values.Scalar) else _table_of(note)
    if kinds := get_args(annotation):  # X | None, or several enums and perhaps a table
        if isinstance(kinds[-1], type) and is_dataclass(kinds[-1]):
            return WordOrTable(values.choice(*kinds[:-1]), _table_of(kinds[-1]))
        return _shape_of(kinds[0]) if NoneType in kinds else values.choice(*kinds)
    if isinstance(annotation, type) and is_dataclass(annotation):
        return _table_of(annotation)
    return values.BOOLEAN if annotation is bool else values.choice(annotation)


ROOT = _table_of(Config)


class Entry(dict[str, Any]):
    """The good values of one table. `given` also names the keys whose values were refused."""

    def __init__(self, table: Table, path: KeyPath) -> None:
        super().__init__()
        self.table, self.path = table, path
        self.given: set[str] = set()

    def refused(self, key: str) -> bool:
        return key in self.given and key not in self


def canonical(key: object) -> str:
    return str(key).strip().lower().replace("-", "_")


class Reader:
    def __init__(self) -> None:
        self.problems: list[Problem] = []

    def read(self, data: object) -> Entry:
        return self._table(ROOT, data, (), secret=False) or Entry(ROOT, ())

    def complain(self, path: KeyPath, message: str) -> None:
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(Problem(path, message))

    def _value(self, shape: Shape, value: object, path: KeyPath, secret: bool) -> Any:
        """The value read, or None if it was refused. A `secret` value is never shown."""
        if isinstance(shape, WordOrTable):
            shape = shape.table if isinstance(value, Mapping) else shape.word
        if isinstance(shape, Table):
            return self._table(shape, value, path, secret or shape.settings is SecurityTable)
        if isinstance(shape, ListOf):
            return self._list(shape, value, path, secret)
        try:
            return shape.read(value)
        except values.BadValue as expected:
            self.complain(
                path,
                f"must be {expected}" + ("" if secret or shape.schema.get("writeOnly") else _instead(value)),
            )
            return None

    def _list(self, shape: ListOf, value: object, path: KeyPath, secret: bool) -> list[Any] | None:
        items = _items(value)
        if len(items) > shape.limit:
            self.complain(path, f"has {len(items)} entries, and the limit is {shape.limit}")
            return None
        read = (self._value(shape.item, item, (*path, i), secret) for i, item in enumerate(items))
        return [item for item in read if item is not None]

    def _table(self, shape: Table, value: object, path: KeyPath, secret: bool) -> Entry | None:
        if not isinstance(value, Mapping):
            self.complain(path, f"must be a table of keys, such as {next(iter(shape.keys))}")
            return None
        entry = Entry(shape, path)
        for written, item in value.items():
            key, where = canonical(written), (*path, str(written))
            if key not in shape.keys:
                if len(self.problems) < _MOST_PROBLEMS:  # looking for a hint takes time
                    self.complain(where, f"is not a known key.{self._hint(key, shape)}")
            elif key in entry.given:
                self.complain(where, "is given twice")
            elif item is not None:
                entry.given.add(key)
                if (read := self._value(shape.keys[key], item, where, secret)) is not None:
                    entry[key] = read
        if shape.required and shape.required not in entry.given:
            self.complain(path, f'needs the key "{shape.required}"')
        return entry if shape.required is None or shape.required in entry else None

    def _hint(self, key: str, shape: Table) -> str:
        if key in ROOT.keys:
            return " It belongs at the top level, before the first table."
        for heading, table in _tables(ROOT, ""):
            if key in table.keys:
                return f" It belongs under {heading}."
        return did_you_mean(key, shape.keys) or f" The keys here are: {', '.join(shape.keys)}."


def keys_in(shape: Shape | None, value: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    """The path of each value that the data states. A key that only names its table is left out."""
    if isinstance(shape, Table) and isinstance(value, Mapping):
        given = {canonical(key): item for key, item in value.items() if item is not None}
        for key, item in given.items():
            if key != shape.required or len(given) == 1:
                yield from keys_in(shape.keys.get(key), item, (*path, key))
    elif isinstance(shape, ListOf) and isinstance(shape.item, Table) and _items(value):
        for index, item in enumerate(_items(value)):
            yield from keys_in(shape.item, item, (*path, index))
    else:
        yield path


def _items(value: object) -> Sequence[object]:
    """One item may stand for a list."""
    return value if isinstance(value, list | tuple) else [value]


def _tables(table: Table, prefix: str) -> Iterator[tuple[str, Table]]:
    """Every table under this one, with its heading as TOML writes it."""
    for key, shape in table.keys.items():
        inner = shape.item if isinstance(shape, ListOf) else shape
        if isinstance(inner, Table):
            yield (f"[{prefix}{key}]" if inner is shape else f"[[{prefix}{key}]]"), inner
            yield from _tables(inner, f"{prefix}{key}.")


def _instead(value: object) -> str:
    if isinstance(value, str):
        return f', not "{shorten(value)}"'
    if isinstance(value, float) or (isinstance(value, int) and value.bit_length() < 128):
        return f", not {str(value).lower()}"
    return ""
