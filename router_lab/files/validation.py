"""Checks a YAML file against pydantic models, and words what is wrong for the file's author."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from router_agent.config.problems import did_you_mean
from router_agent.config.tables import canonical
from router_lab.files.yaml_file import MAX_PROBLEMS_SHOWN, KeyPath, YamlFile, spelling

Keyword = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
"""Annotates a field whose values may be written in any letter case."""


class Section(BaseModel):
    """A mapping with fixed keys, in any letter case and with "-" for "_".

    A key with no value counts as absent.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def expand(cls, value: Any) -> Any:
        """The mapping that a short form stands for."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, value: Any) -> Any:
        value = cls.expand({} if value is None else value)
        if not isinstance(value, dict):
            return value
        known = _keys(cls)
        return {key: item for key, item in fold_keys(value).items() if item is not None or key not in known}


def fold_keys(mapping: Mapping[str, Any]) -> dict[str, Any]:
    folded: dict[str, Any] = {}
    for key, value in mapping.items():
        if (name := canonical(key)) in folded:
            raise ValueError(f'"{name}" is given twice, in different spellings')
        folded[name] = value
    return folded


Model = TypeVar("Model", bound=BaseModel)


def validate(file: YamlFile, model: type[Model]) -> Model:
    """The file as a `model`, less any value that is wrong, so that later checks can add their problems.

    Each mismatch is noted on `file`: call its `raise_problems` before you act on the result. It is raised
    here if too little is left to go on with.
    """
    try:
        return model.model_validate(file.data)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    remains = file.data
    for problem in problems:
        # pydantic also calls a list too short when it has refused the items.
        if problem["type"] != "too_short" or not problem["input"]:
            file.complain(problem["loc"], _describe(problem, model))
    for problem in problems[:MAX_PROBLEMS_SHOWN]:
        remains = _without(remains, problem["loc"])
    try:
        return model.model_validate(remains)
    except ValidationError:
        raise file.error() from None


def _without(data: Any, path: KeyPath) -> Any:
    """A copy of `data` that lacks the key at the end of `path`. Items of lists stay, to keep their lines."""
    if not path:
        return data
    first, rest = path[0], path[1:]
    if isinstance(data, list) and isinstance(first, int) and first < len(data):
        return [*data[:first], _without(data[first], rest), *data[first + 1 :]]
    if isinstance(data, dict) and (key := spelling(first, data)) is not None:
        if not rest:
            return {other: value for other, value in data.items() if other != key}
        return data | {key: _without(data[key], rest)}
    return data


@cache
def _keys(model: type[BaseModel]) -> Mapping[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "bool": "true or false",
    "string": "a word",
    "list": "a list",
    "tuple": "a list",
    "dict": "a mapping of keys to values",
    "model": "a mapping of keys to values",
}


def _describe(problem: Mapping[str, Any], model: type[BaseModel]) -> str:
    kind, path, given = problem["type"], problem["loc"], problem["input"]
    words = [part for part in path if isinstance(part, str) and part != "[key]"]
    place = ".".join(words) or "the file"
    if kind == "extra_forbidden":
        for word in words[:-1]:
            model = _section_in(_keys(model).get(word)) or model
        hint = did_you_mean(words[-1], _keys(model)) or f" The keys here are: {', '.join(_keys(model))}."
        return f'unknown key "{words[-1]}".{hint}'
    if kind == "missing":
        return f'"{place}" is missing.'
    if kind == "too_short" and not given:
        return f"{place} is empty."
    if kind == "value_error":
        return f"{place}: {problem['ctx']['error']}."
    found = f', not "{given[:60]}"' if isinstance(given, str) else ""
    if kind.endswith(("_parsing", "_type", "_number")) and kind.split("_")[0] in _EXPECTED:
        return f"{place} must be {_EXPECTED[kind.split('_')[0]]}{found}."
    message = problem["msg"].replace("Input should", "must").replace("'", '"')
    return f"{place} {message[0].lower()}{message[1:]}{found}."
