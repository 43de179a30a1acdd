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


def package_name(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9+.-]{0,98}[a-z0-9+]", name.lower()):
        raise ValueError(f'"{name[:60]}" is not the name of a Debian package')
    return name.lower()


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


def host_names(nodes: Iterable[str]) -> list[str]:
    """Of these nodes, in the file's order. An edit can renumber them, so no disk is known by one."""
    return unique(ascii_form(name, "node") for name in nodes)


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


def valid_node_names(wishes: Iterable[str]) -> list[str]:
    """Names from elsewhere, as nodes can have them: "New York" gives "New-York"."""
    return _valid_names(wishes, "node", MAX_NAME, _ANSIBLE_NAMES)


def valid_link_names(wishes: Iterable[str]) -> list[str]:
    return _valid_names(wishes, "link", MAX_LINK_NAME, frozenset())


def _valid_names(wishes: Iterable[str], fallback: str, longest: int, reserved: frozenset[str]) -> list[str]:
    """A name that is valid already stays, unless an earlier one is the same."""
    wishes = [unicodedata.normalize("NFC", wish) for wish in wishes]
    words = [re.sub(r"[^\w.-]+", "-", wish).lstrip("-._") for wish in wishes]
    kept: dict[str, int] = {}
    for index, (wish, word) in enumerate(zip(wishes, words, strict=True)):
        if wish == word and 0 < len(wish) <= longest and wish not in reserved:
            kept.setdefault(wish.casefold(), index)
    stays = set(kept.values())
    room = longest - len("-99999")
    changed = (word[:room].rstrip("-") or fallback for index, word in enumerate(words) if index not in stays)
    made = iter(unique(changed, [*kept, *reserved]))
    return [wish if index in stays else next(made) for index, wish in enumerate(wishes)]
