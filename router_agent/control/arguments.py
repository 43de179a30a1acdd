"""Checks a request's `args`."""

from collections.abc import Mapping

from router_agent.config.problems import did_you_mean, shorten
from router_agent.control.registry import Refusal


def fields(args: object, *keys: str) -> Mapping[str, object]:
    """`args` as an object with none but these keys. A string alone stands for the first."""
    if args is None or isinstance(args, str):
        return {} if args is None else {keys[0]: args}
    listed = ", ".join(f'"{key}"' for key in keys)
    if not isinstance(args, dict):
        raise Refusal(f'"args" must be an object with {listed}.')
    for key in args:
        if key not in keys:
            hint = did_you_mean(key, keys) or f" It takes {listed}."
            raise Refusal(f'"args" takes no key "{shorten(key)}".{hint}')
    return args


def text(given: Mapping[str, object], key: str, longest: int = 1000) -> str:
    value = given.get(key)
    if not isinstance(value, str) or not value:
        raise Refusal(f'"args" needs "{key}", a string that is not empty.')
    try:
        size = len(value.encode())
    except UnicodeError:
        raise Refusal(f'"{key}" is not valid UTF-8.') from None
    if size > longest:
        raise Refusal(f'"{key}" has {size:,} bytes of UTF-8, and may have at most {longest:,}.')
    return value
