"""What a name may be, and the ASCII forms that hosts and paths need."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable

MAX_NAME = 32
MAX_LINK_NAME = 80
_ANSIBLE_NAMES = frozenset({"all", "ungrouped", "localhost", "routers", "clients", "lab_hosts"})


def _word(name: str, longest: int) -> str:
    if not re.fullmatch(r"[^\W_][\w.-]*", name):
        raise ValueError(
            f'the name "{name[:60]}" must begin with a letter or digit and hold only those, "-", "_" and "."'
        )
    if len(name) > longest:
        raise ValueError(f'the name "{name[:60]}" is longer than {longest} characters')
    return name


def node_name(name: str) -> str:
    if name in _ANSIBLE_NAMES:
        raise ValueError(f'"{name}" means something else to Ansible; give the node another name')
    return _word(name, MAX_NAME)


def link_name(name: str) -> str:
    return _word(name, MAX_LINK_NAME)


def lab_name(name: str) -> str:
    if not re.fullmatch(rf"[A-Za-z0-9][A-Za-z0-9_-]{{0,{MAX_NAME - 1}}}", name):
        raise ValueError(f'"{name[:60]}" must be 1 to {MAX_NAME} ASCII letters, digits, "-" and "_"')
    return name


def name_of_file(stem: str) -> str:
    """The name of a lab whose file gives it none."""
    try:
        return lab_name(stem)
    except ValueError:
        return ascii_form(stem, "unnamed")


def ascii_form(name: str, fallback: str) -> str:
    """`name` as one label of a host name: "Zürich 2" gives "Zurich-2"."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "-", letters)[:MAX_NAME].strip("-") or fallback


def unique(
    wishes: Iterable[str], taken: Iterable[str] = (), fold: Callable[[str], str] = str.casefold
) -> list[str]:
    """Each wish, with "-2", "-3"… added where it would repeat another, by default in any letter case."""
    used = {fold(name) for name in taken}
    last_number: dict[str, int] = {}
    names = []
    for wish in wishes:
        name = wish
        while fold(name) in used:
            last_number[wish] = last_number.get(wish, 1) + 1
            name = f"{wish}-{last_number[wish]}"
        used.add(fold(name))
        names.append(name)
    return names
