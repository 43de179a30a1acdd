"""The TOML file, and the line of each key in it."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from router_agent.config.problems import ConfigError, KeyPath, Problem
from router_agent.config.schema import parse_settings
from router_agent.config.tables import canonical
from router_agent.config.text import UnreadableText, look_alike_in, read_text
from router_agent.core.settings import Config

LIMIT_BYTES = 1 << 20
_MOST_DOTS = 200  # on one line's key: tomllib takes quadratic time and memory over them

_TOKEN = (
    r'(?s)"""(?:\\.|.)*?"{3,5}|'
    r"'''.*?'{3,5}|"
    r'"(?:\\.|[^"])*"|'
    r"'[^']*'|#[^\n]*|[\[\]{}=,\n]|[^\s\[\]{}=,.#\"']+"
)


class ConfigFile:
    """A parsed file, or its `text`. Raises `ConfigError` if it cannot be read or is not TOML."""

    def __init__(self, path: str | Path, text: str | None = None) -> None:
        self._path = path
        try:
            self._text = read_text(path, LIMIT_BYTES) if text is None else text
        except UnreadableText as error:
            raise ConfigError([Problem((), str(error))]) from None
        try:
            if re.search(rf"(?m)^[^=#.\n]*(?:\.[^=#.\n]*){{{_MOST_DOTS}}}", self._text):
                raise RecursionError
            self.data = tomllib.loads(self._text)
        except (ValueError, RecursionError) as error:
            raise ConfigError([Problem((), _syntax_error(path, self._text, error))]) from None

    def settings(self) -> Config:
        """Raises `ConfigError`."""
        try:
            return parse_settings(self.data, directory=str(Path(self._path).parent))
        except ConfigError as error:
            raise self.error(error.problems) from None

    def error(self, problems: Sequence[Problem]) -> ConfigError:
        """Its text has `file:line: key: cause` for every problem."""
        located = self.locate(problems)
        text = "\n".join(f"{place}: {problem}" for place, problem in located)
        return ConfigError((problem for _, problem in located), text)

    def locate(self, problems: Sequence[Problem]) -> list[tuple[str, Problem]]:
        """Each problem after its `file:line`, in the file's order."""
        lines = _key_lines(self._text) if problems else {}

        def line_of(problem: Problem) -> int:
            key = _canonical(problem.path)
            while key not in lines:
                key = key[:-1]
            return lines[key]

        return [(f"{self._path}:{line_of(problem)}", problem) for problem in sorted(problems, key=line_of)]


def _syntax_error(path: str | Path, text: str, error: Exception) -> str:
    if not isinstance(error, tomllib.TOMLDecodeError):
        return f"{path}: is not valid TOML: it is nested too deeply, or a number is too long"
    cause, _, place = str(error).rpartition(" (at ")
    found = re.match(r"line (\d+), column (\d+)", place)
    line = int(found[1]) if found else text.rstrip().count("\n") + 1
    row = text.split("\n")[line - 1]
    if row.startswith("```"):
        cause = "remove Markdown's ``` lines."
    cause = (found and look_alike_in(row[int(found[2]) - 1 :][:1])) or cause
    advice = {
        "Invalid value": "invalid value. Text needs quotes, and true and false are in lower case.",
        "Cannot overwrite a value": "this key is given twice",
    }
    return f"{path}:{line}: is not valid TOML: {advice.get(cause, cause)}"


def _canonical(path: Iterable[str | int]) -> KeyPath:
    return tuple(part if isinstance(part, int) else canonical(part.strip("\"'")) for part in path)


def _key_lines(text: str) -> dict[KeyPath, int]:
    """The line of every key and list item of a valid TOML text, which tomllib and tomlkit drop."""
    lines: dict[KeyPath, int] = {(): 1}
    repeats: Counter[KeyPath] = Counter()  # of each [[table]] so far
    table: KeyPath = ()
    value: KeyPath | None = None  # of the value being read; None while a key is
    brackets: list[tuple[str, KeyPath]] = []  # the open inline tables and lists
    words: list[str] = []
    line, heading = 1, 0

    def note(path: KeyPath) -> KeyPath:
        for end in range(1, len(path)):
            lines.setdefault(path[:end], line)
        lines[path] = line
        return path

    for token in re.findall(_TOKEN, text):
        if token == "\n" and not brackets:
            value, words, heading = None, [], 0
        elif token[0] in "#\n":
            pass
        elif token == "=":
            value, words = note((brackets[-1][1] if brackets else table) + _canonical(words)), []
        elif token == "," and brackets[-1][0] == "{":
            value = None
        elif token == "," and value is not None:
            value = (*value[:-1], int(value[-1]) + 1)
        elif token in "]}" and brackets:
            value = brackets.pop()[1]
        elif value is not None:
            if isinstance(value[-1], int):
                note(value)
            if token in "[{":
                brackets.append((token, value))
                value = (*value, 0) if token == "[" else None
        elif token == "[":
            heading += 1
        elif token != "]":
            words.append(token)
        elif words:
            table = ()
            for depth, word in enumerate(_canonical(words), 1):
                table = (*table, word)
                if heading == 2 and depth == len(words):
                    repeats[table] += 1
                if repeats[table]:
                    table = (*table, repeats[table] - 1)
            note(table)
            words = []
        line += token.count("\n")
    return lines
