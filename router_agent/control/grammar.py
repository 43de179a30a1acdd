"""What people type, as requests. Each word may be cut short as long as the line means only one thing."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from router_agent.control import EVENT_KINDS

_WORD = re.compile(r""""([^"]*)"(?=\s|$)|'([^']*)'(?=\s|$)|(\S+)""")
_REST = "TEXT"  # takes the rest of the line


class NotUnderstood(Exception):
    """The text says what is wrong with the line."""


class Invocation(NamedTuple):
    command: str
    args: object = None


class Form(NamedTuple):
    """One way to spell a command. A word in capitals stands for a value."""

    words: tuple[str, ...]
    command: str
    help: str
    args: Callable[..., object] | None  # from the values
    is_listed: bool


def _forms(spellings: str, command: str, help: str, args: Callable[..., object] | None = None) -> list[Form]:
    """The first spelling is the one that `help` lists."""
    return [
        Form(tuple(spelling.split()), command, help, args, is_listed=not index)
        for index, spelling in enumerate(spellings.split(","))
    ]


def _cost(name: str, cost: str) -> object:
    is_number = cost.isdecimal() and len(cost) < 10
    return {"name": name, "cost": int(cost) if is_number else None if cost.lower() == "auto" else cost}


def _shown(word: str, help: str, also: str = "", command: str = "") -> list[Form]:
    """Both `show WORD` and the control protocol's own name."""
    command = command or word
    return _forms(f"show {word}, {command.replace('_', '-')}{also and ','} {also}", command, help)


FORMS = (
    *_shown("status", "Whether the router is routing, and as whom"),
    *_shown("config", "The settings in use, without the keys", "show running-config"),
    *_shown(
        "interfaces",
        "The routing interfaces",
        "show ip interface, show ip interface brief, show ip ospf interface",
    ),
    *_shown("neighbors", "This router's neighbours", "show ip ospf neighbors"),
    *_forms(
        "show neighbors ROUTER, neighbors ROUTER, neighbors-of ROUTER",
        "neighbors_of",
        "The neighbours of any router, by its name or id",
        lambda router: {"router_id": router},
    ),
    *_shown("adjacency", "Who is linked to whom, and at what cost"),
    *_shown("database", "The protocol's database", "show ip ospf database, show ip rip database"),
    *_shown("spf", "The shortest-path tree"),
    *_shown("route", "Every route, with its next hops and its backup", "show ip route", "routing_table"),
    *_shown("protection", "The way of each backup, and the share of routes that have one"),
    *_shown("retransmissions", "What the neighbours have yet to acknowledge"),
    *_forms(
        "show bgp summary, show ip bgp summary, bgp-summary",
        "bgp_summary",
        "The BGP sessions, and why any is down",
    ),
    *_forms(
        "show bgp neighbors, show ip bgp neighbors, bgp-neighbors",
        "bgp_neighbors",
        "The BGP sessions in detail",
    ),
    *_forms("show bgp routes, show ip bgp, bgp-routes", "bgp_routes", "Every BGP path"),
    *_forms(
        "show bgp PREFIX, show ip bgp PREFIX, bgp-prefix PREFIX",
        "bgp_prefix",
        "The BGP paths to a prefix, and why each is used or not",
        lambda prefix: {"prefix": prefix},
    ),
    *_shown("bfd", "The BFD sessions"),
    *_shown("counters", "What was sent, received, refused and written"),
    *_shown("metrics", "The counters in Prometheus's text format"),
    *_shown("messages", "The texts that have arrived"),
    *_forms(
        "explain ADDRESS, show route ADDRESS, show ip route ADDRESS",
        "explain",
        "Why the route to an address is what it is",
        lambda address: {"address": address},
    ),
    *_forms("send ROUTER TEXT", "send", "Send a text to a router", lambda to, text: {"to": to, "text": text}),
    *_forms("monitor", "monitor", "Packets and events as they happen"),
    *(
        form._replace(is_listed=False)
        for kind, what in EVENT_KINDS.items()
        for form in _forms(f"monitor {kind}s", "monitor", f"Only {what}", lambda kind=kind: {"kinds": [kind]})
    ),
    *_forms("enable, start", "start", "Turn routing on"),
    *_forms("disable, stop", "stop", "Steer traffic away and turn routing off"),
    *_forms(
        "interface NAME enable", "interface", "Route on an interface", lambda n: {"name": n, "enabled": True}
    ),
    *_forms(
        "interface NAME disable",
        "interface",
        "Stop routing on an interface, until the next reload",
        lambda name: {"name": name, "enabled": False},
    ),
    *_forms(
        "interface NAME cost N", "interface", 'Set its cost until the next reload; N may be "auto"', _cost
    ),
    *_forms(
        "reset bgp ADDRESS, clear bgp ADDRESS, clear ip bgp ADDRESS, bgp-reset ADDRESS",
        "bgp_reset",
        "End the session with a neighbour, and let it begin again",
        lambda neighbor: {"neighbor": neighbor},
    ),
    *_forms("reload", "reload", "Apply the configuration file again"),
    *_forms("help", "help", "This list"),
    *_forms("exit, quit", "exit", "Leave the console"),
)
# Words that only lead on to others.
_GROUPS = {
    "show": "Show the router's state",
    "ip": "The spellings of Cisco's routers",
    "ospf": "Neighbours, interfaces and database",
    "rip": "The database",
    "bgp": "Sessions and paths",
    "interface": "Change an interface",
    "NAME": "An interface",
}


def split(line: str) -> list[str]:
    """A line's words. Quotes hold a word together, and a text keeps its spaces and apostrophes."""
    found = list(_WORD.finditer(line))
    words = [match[match.lastindex or 0] for match in found]
    for index in range(min(len(words) - 1, 3)):
        if any(form.words[index:] == (_REST,) for form in _matching(words[:index])):
            return [*words[:index], line[found[index].start() :].rstrip()]
    return words


def split_unfinished(typed: str) -> tuple[list[str], str]:
    """The finished words, and the one that is being typed."""
    words = split(typed)
    return (words, "") if not words or typed[-1].isspace() else (words[:-1], words[-1])


def parse(words: Sequence[str]) -> Invocation:
    """Raises `NotUnderstood`."""
    begun = _matching(words)
    whole = [
        form
        for form in begun
        if len(form.words) == len(words) or (form.words[-1] == _REST and len(words) > len(form.words))
    ]
    if not whole:
        raise NotUnderstood(_incomplete(words, begun) if begun else _unknown(words))
    invocations = [_invocation(form, words) for form in whole]
    # A word that is spelled out needs no guess: "interface" is not short for "interfaces" here.
    exact = [
        each for form, each in zip(whole, invocations, strict=True) if form.words[0] == _folded(words[0])
    ]
    if any(each != (exact or invocations)[0] for each in exact or invocations):
        meanings = " or ".join(dict.fromkeys(f'"{" ".join(form.words)}"' for form in whole))
        raise NotUnderstood(f'"{" ".join(words)}" may mean {meanings}.')
    return (exact or invocations)[0]


def following(words: Sequence[str]) -> dict[str, str]:
    """What may come after these words, each with its help. An empty word stands for the line's end."""
    found: dict[str, str] = {}
    for form in sorted(_matching(words), key=lambda form: len(form.words)):
        word, *rest = form.words[len(words) :] or ("",)
        found.setdefault(word, _GROUPS.get(word, form.help) if rest else form.help)
    return dict(sorted(found.items()))


def hints(words: Sequence[str], begun: str) -> list[tuple[str, str]]:
    """What `?` shows."""
    options = following(words).items()
    return [
        (word or "<Enter>", help)
        for word, help in options
        if word.isupper() or word.startswith(_folded(begun))
    ]


def takes_text(words: Sequence[str]) -> bool:
    """Whether free text comes after these words."""
    forms = _matching(words)
    return bool(forms) and all(f.words[-1] == _REST and len(words) >= len(f.words) - 1 for f in forms)


def listed() -> Iterator[tuple[str, str]]:
    """Each command's main spelling, with its help."""
    return ((" ".join(form.words), form.help) for form in FORMS if form.is_listed)


def _folded(word: str) -> str:
    return word.lower().replace("_", "-").replace("neighbour", "neighbor")


def _matching(words: Sequence[str]) -> list[Form]:
    """The forms that can begin with these words."""

    def fits(form: Form) -> bool:
        has_room = len(words) <= len(form.words) or form.words[-1] == _REST
        pairs = zip(words, form.words, strict=False)
        return has_room and all(_stands_for(typed, own) for typed, own in pairs)

    return list(filter(fits, FORMS))


def _stands_for(typed: str, own: str) -> bool:
    if own == "PREFIX":  # it shares its place with words
        return typed[:1].isdigit() or ":" in typed or typed == own
    return own.isupper() or (bool(typed) and own.startswith(_folded(typed)))


def _invocation(form: Form, words: Sequence[str]) -> Invocation:
    values = [
        " ".join(words[index:]) if own == _REST else words[index]
        for index, own in enumerate(form.words)
        if own.isupper()
    ]
    return Invocation(form.command, form.args(*values) if form.args else None)


def _incomplete(words: Sequence[str], begun: Sequence[Form]) -> str:
    needed = dict.fromkeys(form.words[len(words)] for form in begun)
    return f'"{" ".join(words)}" needs more: {", ".join(needed)}.'


def _unknown(words: Sequence[str]) -> str:
    from router_agent.config.problems import did_you_mean, shorten

    good = next(count for count in range(len(words) - 1, -1, -1) if _matching(words[:count]))
    wrong, known = shorten(words[good]), [word for word in following(words[:good]) if word]
    if not good:
        return f'"{wrong}" is not a command.' + (did_you_mean(wrong, known) or ' "help" lists them.')
    hint = did_you_mean(wrong, known) or f" There is: {', '.join(known)}." * bool(known)
    return f'"{wrong}" cannot follow "{shorten(" ".join(words[:good]))}".{hint}'
