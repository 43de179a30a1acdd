"""BIRD's configuration, as a text that the nodes' BIRD 2 loads."""

from __future__ import annotations

import re
from collections.abc import Iterator

from router_lab.importers.linux.files import Files
from router_lab.importers.linux.machine import Machine
from router_lab.importers.notes import feature_in

_PATHS = ("/etc/bird/bird.conf", "/etc/bird.conf", "/usr/local/etc/bird.conf")
_COMMENT = r"\#[^\n]*|/\*.*?(?:\*/|\Z)"
_TOKEN = re.compile(rf'{_COMMENT}|"[^"]*"?|\}}(?:\s*;)?|[{{;]|[^\#/"{{}};]+|/', re.DOTALL)
_PROTOCOL = re.compile(r"(?:protocol|template) (\w+)")
_WITH_A_CHANNEL = ("kernel", "direct", "static", "bgp", "ospf", "rip", "babel")
_OF_A_CHANNEL = re.compile(
    r"(import|export|table|preference|receive limit|next hop|gateway|igp table|secondary|add paths)\b"
)
_KINDS_OF_NEXT_HOP = re.compile(r"\bRTD_(ROUTER|DEVICE|MULTIPATH)\b")
_GONE_IN_BIRD_2 = re.compile(r"(listen bgp|device routes|primary|mode|missing lladdr)\b")


def read_bird_file(machine: Machine, files: Files) -> str | None:
    text = next(filter(None, map(files.text, _PATHS)), None)
    if text is None:
        return None
    statements = [part for each in _statements(text) for part in _included(each, machine, files)]
    bare = " ".join(map(_bare, statements))
    for word in dict.fromkeys(bare.split()):
        machine.note_feature(feature_in(word))
    statements = [_logging_to_syslog(each) for each in statements]
    if re.search(r"\bipv[46]\b", bare) or not re.search(r"\bprotocol (?!device|bfd)", bare):
        return "".join(statements)
    if machine.as_is:
        machine.changed("BIRD 1's words and defaults are written out as BIRD 2's", harmless=True)
    return "".join(_from_bird_1(each, machine) for each in statements)


def _statements(text: str) -> Iterator[str]:
    """Those of the outermost level, each with the space and comments before it. Together they are `text`."""
    depth = start = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] == "{") - (token[0][0] == "}")
        if depth <= 0 and token[0][0] in "};":
            yield text[start : token.end()]
            depth, start = 0, token.end()
    yield text[start:]


def _bare(statement: str) -> str:
    tokens = (token for token in _TOKEN.findall(statement) if not token.startswith(("#", "/*")))
    return " ".join("".join(tokens).split())


def _included(statement: str, machine: Machine, files: Files) -> list[str]:
    if found := re.fullmatch(r'include ?"(.*)" ?;', _bare(statement)):
        text = files.text(found[1] if found[1].startswith("/") else f"/etc/bird/{found[1]}")
        if text is not None and not re.search(r"(?m)^[ \t]*include\b", text):
            return list(_statements(f"\n{text}"))
    elif not re.search(r'\binclude ?"', _bare(statement)):
        return [statement]
    machine.left_out("a file that BIRD's configuration includes")
    return [_commented(statement) if found else statement]


def _commented(statement: str) -> str:
    return f"\n# {_bare(statement)}\n"


def _logging_to_syslog(statement: str) -> str:
    return "\nlog syslog all;" if _bare(statement).startswith('log "') else statement


def _from_bird_1(statement: str, machine: Machine) -> str:
    if _KINDS_OF_NEXT_HOP.search(_bare(statement)):
        machine.changed("BIRD 2's filters know every kind of next hop as RTD_UNICAST")
        statement = _KINDS_OF_NEXT_HOP.sub("RTD_UNICAST", statement)
    bare = _bare(statement)
    if bare.startswith("table "):
        return f"\nipv4 {bare}"
    if _GONE_IN_BIRD_2.match(bare):
        return _commented(statement)
    if not (protocol := _PROTOCOL.match(bare)) or "{" not in bare:
        return statement
    head, _, rest = bare.partition("{")
    kind, inherits = protocol[1], " from " in head
    own, channel = [], []
    for option in filter(None, map(str.strip, _statements(rest.rpartition("}")[0]))):
        option = re.sub(r"\bmaster\b", "master4", option)
        if _GONE_IN_BIRD_2.match(option):
            machine.left_out(f'BIRD 1\'s "{" ".join(option.rstrip(";").split()[:2])}"')
        elif kind == "pipe" or not _OF_A_CHANNEL.match(option):
            own.append(option)
        else:
            channel.append(option)
    if kind in ("ospf", "rip") and not inherits and not any(each.startswith("ecmp") for each in own):
        own.insert(0, "ecmp no;")
    if kind == "pipe" and not inherits and not any(each.startswith("table") for each in own):
        own.insert(0, "table master4;")
    # BIRD 2 has these defaults too, but not for external BGP.
    for default in ("import all;", "export none;") if kind == "bgp" and not inherits else ():
        if not any(re.match(rf"{default.split()[0]} (all|none|filter|where)\b", each) for each in channel):
            channel.append(default)
    if kind in _WITH_A_CHANNEL:
        own.insert(0, " ".join(["ipv4 {", *channel, "};"]))
    return "\n".join([f"\n{head.strip()} {{", *(f"  {option}" for option in own), "}"])
