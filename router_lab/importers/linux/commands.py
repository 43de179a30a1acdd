"""Reads a shell script. A note names a command by its first words only, since the rest may be a secret."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator

from router_lab.importers.linux import iproute
from router_lab.importers.linux.files import Files
from router_lab.importers.linux.machine import Machine
from router_lab.importers.notes import with_feature

_PIECE = re.compile(
    r"""(?P<end>&&|[;\n]) | (?P<nothing>(?<!\S)\#[^\n]*|\\\n)
    | <<-?[ \t]*['"]?(?P<mark>\w+).*?(?:\n[ \t]*(?P=mark)$|\Z)  # a here-document
    | "(?:\\.|[^"\\])*"? | '[^']*'? | \\. | [^\\"';&\n\#<]+ | .""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_OPENS = re.compile(r"((then|do|else)\s+)?(if|for|while|until|case)\s|(function )?([\w-]+ ?(\(\))? ?)?\{")
_CLOSES = re.compile(r"(fi|done|esac)\b|\}")
_QUIETED = re.compile(r" (\d?>|&>) ?(/dev/null|&\d)| \|\| ?(true|:)$| &$")
_HARMLESS = re.compile(
    r"(sleep|true|set|cd|mkdir|touch|chmod|chown|hostname|ping|wait|tail|passwd|chpasswd|useradd|adduser"
    r"|apt|apt-get|apk|echo|printf|(ba)?sh$|ip \w+ show)( [^|&<>`(]*)?"
    r"|(echo|printf) [^|&`(>]*>>? ?/etc/(hosts|resolv\.conf)"
)
_OF_FRR = ("frr", "frrinit.sh", "docker-start", "watchfrr", "quagga", "zebra", "ospfd", "ripd", "bgpd")
_SOFTWARE = dict.fromkeys(_OF_FRR, "frr") | {"bird": "bird", "networking": "ifupdown", "ifup": "ifupdown"}
_AS_IN_THE_LAB = re.compile(
    r"net\.ipv4\.conf\.\S+\.rp_filter=0|net\.ipv6\.conf\.\S+\.(forwarding=1|(accept_ra|autoconf)=0|\w*(dad|_down)\w*=\d)"
)
_DEEPEST_SCRIPT = 3
_LONGEST_COMMAND = 20_000


def read_script(machine: Machine, script: str, files: Files, depth: int = 0) -> None:
    """What stands in a condition, a loop or a function may never run, so it counts as not understood."""
    open_blocks = 0
    for command in _commands(script):
        open_blocks += bool(_OPENS.match(command))
        if open_blocks:
            machine.left_out("a script's conditions, loops and functions")
            machine.comment(command)
            open_blocks -= bool(_CLOSES.match(command))
            continue
        plain = _QUIETED.sub("", command)
        try:
            _read_command(machine, _words(plain), files, depth)
        except ValueError:
            first, *rest = plain.split() or [command]
            shown = [first.partition("=")[0], *rest[: 2 if first in ("ip", "systemctl", "service") else 0]]
            what = with_feature(f'command "{" ".join(shown)}"', plain)
            machine.left_out(what, harmless=bool(_HARMLESS.fullmatch(plain)))
            machine.comment(command)


def _commands(script: str) -> Iterator[str]:
    pieces: list[str] = []
    for piece in _PIECE.finditer(script + "\n"):
        if not (piece["end"] or piece["nothing"]):
            pieces.append(piece[0])
        elif piece["end"]:
            yield from filter(None, ["".join(pieces).strip()])
            pieces = []
    yield from filter(None, ["".join(pieces).strip()])


def _words(command: str) -> list[str]:
    if len(command) > _LONGEST_COMMAND:  # shlex takes quadratic time
        raise ValueError(command)
    return shlex.split(command)


def _read_command(machine: Machine, words: list[str], files: Files, depth: int) -> None:
    """Raises ValueError if the command is not understood."""
    path, *rest = words[1:] if words[:1] == ["sudo"] else words
    match [path.rpartition("/")[2], *rest]:
        case ["ip", *rest]:
            iproute.ip(machine, rest)
        case ["ifconfig", *rest]:
            iproute.ifconfig(machine, rest)
        case ["route", *rest]:
            iproute.route(machine, rest)
        case ["sysctl", *settings] if settings:
            for setting in settings:
                if setting not in ("-w", "-q"):
                    _read_sysctl(machine, setting)
        case ["echo", value, ">", target] if target.startswith("/proc/sys/"):
            _read_sysctl(machine, f"{target.removeprefix('/proc/sys/').replace('/', '.')}={value}")
        case (
            ["systemctl", "start" | "restart" | "enable", name]
            | ["service", name, "start" | "restart"]
            | [name, "start" | "restart" | "-a"]
            | [name]
        ) if name.removesuffix(".service") in _SOFTWARE:
            machine.started.add(_SOFTWARE[name.removesuffix(".service")])
        case ["vtysh", "-b"]:
            pass
        case ["vtysh", *options] if set(options[::2]) == {"-c"}:
            machine.typed_into_frr += options[1::2]
        case ["sh" | "bash" | "ash", "-c", script] if depth < _DEEPEST_SCRIPT:
            read_script(machine, script, files, depth + 1)
        case _:
            _read_called_script(machine, words, files, depth)


def _read_called_script(machine: Machine, words: list[str], files: Files, depth: int) -> None:
    *shell, path = words
    is_a_call = [word.rpartition("/")[2] for word in shell] in ([], ["sh"], ["bash"], ["ash"])
    if depth or not (is_a_call and path.endswith(".sh")) or (script := files.text(path)) is None:
        raise ValueError(path)
    read_script(machine, script, files, _DEEPEST_SCRIPT)


def _read_sysctl(machine: Machine, setting: str) -> None:
    key, _, value = setting.partition("=")
    if key in ("net.ipv4.ip_forward", "net.ipv4.conf.all.forwarding") and value in ("0", "1"):
        machine.forwards = value == "1"
    elif key == "net.ipv6.conf.all.forwarding" and value in ("0", "1"):
        machine.forwards_ipv6 = value == "1"
    elif found := re.fullmatch(r"net\.ipv6\.conf\.(\S+)\.disable_ipv6=(.)", setting):
        if found[2] != "0":
            machine.without_ipv6.add(found[1])
        elif found[1] == "all":
            machine.without_ipv6.clear()
        else:
            machine.without_ipv6.discard(found[1])
    elif not _AS_IN_THE_LAB.fullmatch(setting):
        raise ValueError(setting)
