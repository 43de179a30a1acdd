"""What a name may be, and the ASCII forms that hosts and paths need."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable

MAX_NAME = 32
MAX_LINK_NAME = 80
ANSIBLE_NAMES = frozenset(
    {"all", "ungrouped", "localhost", "routers", "clients", "lab_hosts", "lab_own_configs"}
)


def _checked(name: str, longest: int) -> str:
    if not re.fullmatch(r"[^\W_][\w.-]*", name):
        raise ValueError(
            f'the name "{name[:60]}" must begin with a letter or digit and hold only those, "-", "_" and "."'
        )
    if len(name) > longest:
        raise ValueError(f'the name "{name[:60]}" is longer than {longest} characters')
    return name


def node_name(name: str) -> str:
    if name in ANSIBLE_NAMES:
        raise ValueError(f'"{name}" means something else to Ansible; give the node another name')
    return _checked(name, MAX_NAME)


def link_name(name: str) -> str:
    return _checked(name, MAX_LINK_NAME)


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
    """`nodes` are in the file's order. An edit can renumber host names, so they never identify a disk."""
    return unique(ascii_form(name, "node") for name in nodes)


def unique(
    wanted: Iterable[str], taken: Iterable[str] = (), fold: Callable[[str], str] = str.casefold
) -> list[str]:
    """The names, with "-2", "-3"… added to each repeat. By default, letter case is ignored."""
    used = {fold(name) for name in taken}
    last_number: dict[str, int] = {}
    names = []
    for original in wanted:
        name = original
        while fold(name) in used:
            last_number[original] = last_number.get(original, 1) + 1
            name = f"{original}-{last_number[original]}"
        used.add(fold(name))
        names.append(name)
    return names


def valid_node_names(wanted: Iterable[str]) -> list[str]:
    """Turns imported names into valid node names: "New York" gives "New-York"."""
    return _valid_names(wanted, "node", MAX_NAME, ANSIBLE_NAMES)


def valid_link_names(wanted: Iterable[str]) -> list[str]:
    return _valid_names(wanted, "link", MAX_LINK_NAME, frozenset())


def _valid_names(wanted: Iterable[str], fallback: str, longest: int, reserved: frozenset[str]) -> list[str]:
    """A name that is valid already stays, unless an earlier one is the same."""
    wanted = [unicodedata.normalize("NFC", original) for original in wanted]
    words = [re.sub(r"[^\w.-]+", "-", original).lstrip("-._") for original in wanted]
    kept: dict[str, int] = {}
    for index, (original, word) in enumerate(zip(wanted, words, strict=True)):
        if original == word and 0 < len(original) <= longest and original not in reserved:
            kept.setdefault(original.casefold(), index)
    as_is = set(kept.values())
    room = longest - len("-99999")
    changed = (word[:room].rstrip("-") or fallback for index, word in enumerate(words) if index not in as_is)
    made = iter(unique(changed, [*kept, *reserved]))
    return [original if index in as_is else next(made) for index, original in enumerate(wanted)]
