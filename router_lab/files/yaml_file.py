"""Reads a user's YAML file, and remembers the line of every value so that errors can name it.

Every scalar stays text until a schema says what it is. YAML's own guesses would turn the node names `010`
and `no` into a number and a boolean. The values are built from PyYAML's events, since its own composer has
no limit on depth.
"""

from __future__ import annotations

import json
import re
import sys
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, TypeAlias

import yaml

from router_agent.config.tables import canonical
from router_agent.config.text import UnreadableText, look_alike_in, read_text
from router_lab.errors import InputError
from router_lab.wording import few_and_more

MAX_BYTES = 8 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 1_000_000  # with every alias expanded
MAX_PROBLEMS_SHOWN = 50
_MOST_LINES_LISTED = 8
_LONGEST_ROW = 1000  # that is searched for look-alikes

KeyPath: TypeAlias = tuple[str | int, ...]
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_CORE_TAG = "tag:yaml.org,2002:"
_TYPED_TAGS = {_CORE_TAG + kind for kind in ("null", "bool", "int", "float")}
_TEXT_TAGS = {_CORE_TAG + "str", "!", "!unsafe"}
_SLIPS = {"\t": "indent with spaces, not tabs", "```": "remove Markdown's ``` lines"}
# Text from a web page is laid out with no-break spaces. To YAML they are letters, and an indent is lost.
_QUOTED = r""""(?:\\.|[^"\\\n])*"|'(?:''|[^'\n])*'"""
_LAYOUT = re.compile(rf"(?:^|(?<=[:,\[{{-]))([ \xa0]*)({_QUOTED})?|\xa0(?=#)", re.MULTILINE)


@dataclass(slots=True)
class _Value:
    line: int
    data: Any
    children: dict[str | int, _Value] = field(default_factory=dict)
    size: int = 1
    scalar: Any = None  # the event of one that is quoted or tagged
    key: _Value | None = None  # in a mapping
    is_flow: bool = False  # in brackets or braces


def _with_plain_spaces(layout: re.Match[str]) -> str:
    """A value in quotes stays as it is."""
    quoted = layout[2] or ""
    return " " * (len(layout[0]) - len(quoted)) + quoted


def _as_yaml(values: Mapping[str, Any]) -> str:
    return json.dumps(values, ensure_ascii=False, default=str)


def in_flow(value: Any) -> str:
    """As YAML on one line. A name such as `010` or `no` is quoted."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=sys.maxsize
    )
    return text.strip()[1:-1]


def spelling(key: str | int, mapping: Mapping[Any, Any]) -> str | int | None:
    """`key` as the file wrote it."""
    return key if key in mapping else next((each for each in mapping if canonical(each) == key), None)


class YamlFile:
    """A parsed file, and the problems and warnings found in it so far.

    With `given`, it holds these values from a program instead. `path` then only names them in messages.
    """

    def __init__(self, path: Path, given: Mapping[str, Any] | None = None) -> None:
        self.path, self._has_lines = path, given is None
        self._problems: list[tuple[int, str]] = []
        self._warnings: dict[str, set[int]] = defaultdict(set)
        self.faulty: set[KeyPath] = set()
        self._anchors: dict[str, _Value] = {}
        try:
            text = read_text(path, MAX_BYTES) if given is None else _as_yaml(given)
            text = unicodedata.normalize("NFC", text)
        except UnreadableText as error:
            raise InputError(str(error)) from None
        if "\xa0" in text:
            text = _LAYOUT.sub(_with_plain_spaces, text)
        self._rows = text.split("\n")
        try:
            self._root = self._read_document(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)))
        except yaml.MarkedYAMLError as error:
            # A key that lacks its colon is found out only on the next line.
            mark = error.context_mark if "simple key" in (error.context or "") else error.problem_mark
            line = mark.line if mark else 0
            row = self._row(line + 1).lstrip(" ")
            slip = next((advice for start, advice in _SLIPS.items() if row.startswith(start)), None)
            cause = slip or f"{error.problem} {error.context or ''}"
            self._give_up(line + 1, f"this is not YAML: {cause.strip()}.")
        except yaml.YAMLError:
            self._give_up(1, "this is not YAML: it holds control characters.")

    @property
    def data(self) -> Any:
        """Dicts, lists, strings and None."""
        return self._root.data

    @property
    def is_in_braces(self) -> bool:
        """Whether the whole file is one `{…}`, as JSON is."""
        return self._root.is_flow

    def typed(self, path: KeyPath) -> Any:
        """The value at `path` with YAML's own types, for data that no schema describes. A date stays text."""
        return self._typed(self._value_at(path))

    def _typed(self, value: _Value) -> Any:
        if isinstance(value.data, list):
            return [self._typed(item) for item in value.children.values()]
        if isinstance(value.data, dict):
            return {self._typed(item.key): self._typed(item) for item in value.children.values() if item.key}
        if value.scalar:
            text, tag = value.scalar.value, value.scalar.tag
            if not tag or tag in _TEXT_TAGS:
                return text
        else:
            text = value.data or ""
            tag = yaml.resolver.Resolver().resolve(yaml.ScalarNode, text, (True, False))  # type: ignore[no-untyped-call]
            if tag not in _TYPED_TAGS:
                return text
        shown = tag.replace(_CORE_TAG, "!!")
        if tag not in _TYPED_TAGS:
            self._problems.append((value.line, f'the tag "{shown}" cannot be used in this file.'))
            return text
        try:
            return yaml.constructor.SafeConstructor().construct_object(yaml.ScalarNode(tag, text))
        except (ValueError, LookupError):
            self._problems.append((value.line, f'"{text[:60]}" is no {shown}. As text, put it in quotes.'))
            return text

    def complain(self, path: KeyPath, message: str) -> None:
        """Note a problem at `path`, or at the nearest place above it that the file has."""
        self._problems.append((self.line_of(path), message))
        self.faulty.add(path)

    def warn(self, path: KeyPath, message: str) -> None:
        """Note that the value at `path` is accepted, but does not do what it says."""
        self._warnings[message].add(self.line_of(path))

    def warnings(self) -> tuple[str, ...]:
        """In the file's order. One that holds for several lines is told once."""
        told = []
        for (first, *others), message in sorted((sorted(at), text) for text, at in self._warnings.items()):
            listed = few_and_more(others, _MOST_LINES_LISTED)
            also = f" The same on line{'s' * (len(others) > 1)} {listed}." if others else ""
            told.append(f"{self.place(first)}: warning: {message}{also}")
        return tuple(told)

    def place(self, line: int) -> str:
        return f"{self.path}:{line}" if self._has_lines else str(self.path)

    def line_of(self, path: KeyPath) -> int:
        return self._value_at(path).line

    def indent_of(self, path: KeyPath) -> str | None:
        """What stands before the "-" of each item of the list at `path`. None if it is in brackets."""
        rows = map(self._row, range(self.line_of(path) + 1, self.line_of((*path, 0)) + 1))
        return next((found[1] for row in rows if (found := re.match(r"( *)-(\s|$)", row))), None)

    def is_block(self, path: KeyPath) -> bool:
        """Whether the text at `path` follows a "|" or a ">", or has several lines."""
        value = self._value_at(path)
        return bool(value.scalar and value.scalar.style in ("|", ">")) or "\n" in value.data

    def first_line_of_text(self, path: KeyPath) -> int:
        value = self._value_at(path)
        if not value.scalar or value.scalar.style not in ("|", ">"):
            return value.line
        text: str = value.scalar.value
        blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
        return int(value.scalar.start_mark.line) + 2 + blank_lines

    def _value_at(self, path: KeyPath) -> _Value:
        value = self._root
        for key in path:
            if (written := spelling(key, value.children)) is not None:
                value = value.children[written]
        return value

    def raise_problems(self) -> None:
        """Raise every problem noted so far as one error, if there is any."""
        if self._problems:
            raise self.error()

    def error(self) -> InputError:
        problems = sorted(dict.fromkeys(self._problems), key=lambda problem: problem[0])
        lines = [
            f"{self.place(line)}: {message} {self._look_alike_on(line)}".rstrip()
            for line, message in problems[:MAX_PROBLEMS_SHOWN]
        ]
        if len(problems) > MAX_PROBLEMS_SHOWN:
            lines.append(f"{self.path}: and {len(problems) - MAX_PROBLEMS_SHOWN} more problems.")
        return InputError("\n".join(lines))

    def _row(self, line: int) -> str:
        return "".join(self._rows[line - 1 : line])

    def _look_alike_on(self, line: int) -> str:
        """What may well be the cause of a problem there, and cannot be seen."""
        return look_alike_in(re.sub(rf"{_QUOTED}|(?:^| )#.*", "", self._row(line)[:_LONGEST_ROW])) or ""

    def _give_up(self, line: int, message: str) -> NoReturn:
        self._problems.append((line, message))
        raise self.error() from None

    def _read_document(self, events: Iterator[Any]) -> _Value:
        documents = [
            self._read(next(events), events, 0)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        filled = [document for document in documents if document.data is not None]
        if not filled:
            self._give_up(1, "the file is empty.")
        if len(filled) > 1:
            self._give_up(filled[1].line, 'a second document begins here. Remove the "---" above it.')
        return filled[0]

    def _read(self, event: Any, events: Iterator[Any], depth: int) -> _Value:
        line = event.start_mark.line + 1
        if depth > MAX_DEPTH:
            self._give_up(line, f"values are nested more than {MAX_DEPTH} deep.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._give_up(line, f'alias "*{event.anchor}" has no complete "&{event.anchor}" before it.')
            return self._anchors[event.anchor]
        if isinstance(event, yaml.ScalarEvent):
            value = _Value(line, None if not event.style and event.value in _NULLS else event.value.strip())
            if event.style or event.tag:
                value.scalar = event
            # As an indent it leaves a key in another mapping, and as a quote it is part of the value.
            if not event.style and not event.value.isascii() and (advice := look_alike_in(event.value[0])):
                self._warnings[advice].add(line)
        else:
            items = []
            while not isinstance(inner := next(events), yaml.CollectionEndEvent):
                items.append(self._read(inner, events, depth + 1))
            if isinstance(event, yaml.SequenceStartEvent):
                value = _Value(line, [item.data for item in items], dict(enumerate(items)))
            else:
                value = self._mapping(line, items)
            value.size, value.is_flow = 1 + sum(item.size for item in items), bool(event.flow_style)
            if value.size > MAX_VALUES:
                self._give_up(line, f"with its aliases expanded, the file has over {MAX_VALUES:,} values.")
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _mapping(self, line: int, items: list[_Value]) -> _Value:
        own: dict[str | int, _Value] = {}
        merged: dict[str | int, _Value] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.data, str):
                self._problems.append((key.line, "a key must be a word. Put it in quotes."))
            elif key.data == "<<":
                for source in value.children.values() if isinstance(value.data, list) else [value]:
                    if not isinstance(source.data, dict):
                        self._give_up(key.line, '"<<" merges only mappings.')
                    merged = source.children | merged
            elif key.data in own:
                first = own[key.data].line
                self._problems.append((key.line, f'"{key.data}" is repeated; it is also on line {first}.'))
            else:
                own[key.data] = _Value(key.line, value.data, value.children, value.size, value.scalar, key)
        children = merged | own
        return _Value(line, {key: child.data for key, child in children.items()}, children)
