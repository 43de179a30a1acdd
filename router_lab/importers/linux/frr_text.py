"""FRR's and Quagga's files: as statements, and as one file that the nodes' FRR loads."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from router_lab.importers.linux.files import Files
from router_lab.importers.linux.machine import Machine
from router_lab.importers.notes import feature_in
from router_lab.topology.families import Family

_FOLDERS = ("/etc/frr", "/etc/quagga", "/etc/zebra")
_ROUTERS = ("ospf", "ospf6", "rip", "ripng", "isis", "bgp", "babel", "eigrp")
_DAEMONS = ("zebra", "staticd", *(f"{name}d" for name in (*_ROUTERS, "bfd", "pim", "ldp", "vrrp", "pbr")))
# Indentation means nothing to FRR. A block lasts until a statement that cannot stand in it.
_OPENS_BLOCK = re.compile(
    r"interface \S+( vrf \S+)?$|(router|route-map|key chain|line|mpls ldp|pbr-map|nexthop-group)\b(?!-)"
    r"|(bfd|rpki|segment-routing|vrf \S+)$"
)
_STANDS_ALONE = re.compile(
    r"(no )?((hostname(?! dynamic)|password|enable|log|debug|frr|service|banner|access-list|dump)( |$)"
    r"|(end|exit-vrf)$"
    r"|(ip|ipv6|bgp) (route|forwarding|prefix-list|access-list|as-path|\S*community-list|protocol|nht)( |$))"
)
_OF_AN_INTERFACE = re.compile(r"(?:no )?(?:ip |ipv6 )?(?:router )?(ospf6?|rip|ripng|isis|babel)\b")
# A node logs to its journal, and `end` would leave the rest of a merged file unread.
_NOT_WANTED = re.compile(r"(no )?(log (file|stdout|monitor)|debug|dump|end$|service integrated-vtysh-config)")
_ONLY_IN_QUAGGA = re.compile(
    r"(no )?(hostname(?! dynamic)|table|smux|router zebra|timers spf"
    r"|bgp (multiple-instance|config-type|scan-time|enforce-first-as))\b"
)
_RENAMED_IN_FRR = re.compile(r"ip (?=as-path |\S*community-list )")
_QUAGGA_BGP_DEFAULTS = (
    "no bgp ebgp-requires-policy",
    "no bgp network import-check",
    "maximum-paths 1",
    "maximum-paths ibgp 1",
)
_FAMILIES = dict.fromkeys(("ip", "ospf", "rip"), Family.IPV4) | dict.fromkeys(
    ("ipv6", "ospf6", "ripng"), Family.IPV6
)
_KBIT_IN_A_MBIT = 1000  # Quagga's bandwidths are in kbit/s and FRR's in Mbit/s; both refer to 100,000


@dataclass(frozen=True, slots=True)
class Statement:
    block: tuple[str, ...]  # the words that opened it, or none
    words: tuple[str, ...]
    line: str  # as it goes into the merged file

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def family(self) -> Family | None:
        """None if it is for both. Those of `router bgp` depend on what stands before them."""
        if self.block[:1] == ("router",):
            return _FAMILIES.get("".join(self.block[1:2]))
        is_for_both = "router-id" in self.words or "forwarding" in self.words
        return None if is_for_both else _FAMILIES.get(self.text.removeprefix("no ").partition(" ")[0])

    @property
    def feature(self) -> str | None:
        """What it configures, if that is something that a lab lacks."""
        is_label = (
            "description" in self.words[:3] or self.words[0] == "no" or self.text.endswith("forwarding")
        )
        is_default = re.search(r"\bvrf default\b", " ".join((*self.words, *self.block)))
        of_block = None if is_default else feature_in(" ".join(self.block))
        own = None if is_label or is_default else feature_in(self.text)
        return own if of_block in (None, "BGP") and own else of_block


def read_frr_files(machine: Machine, files: Files) -> list[Statement] | None:
    """The statements in FRR's own words, with the comments between them. None if there is no file."""
    for folder in _FOLDERS:
        enabled = _enabled_daemons(files.text(f"{folder}/daemons"))
        files.text(f"{folder}/vtysh.conf")
        whole = files.text(f"{folder}/frr.conf") or files.text(f"{folder}/Quagga.conf")
        texts = [whole] if whole else [files.text(f"{folder}/{daemon}.conf") for daemon in _DAEMONS]
        if found := [text for text in texts if text is not None]:
            if enabled is not None and "zebra" not in enabled and folder != "/etc/frr":
                machine.changed('routes reach the kernel, although "daemons" does not start zebra')
            lines = [line for text in found for line in (*text.splitlines(), "end")]
            statements = _statements(lines + _typed(machine))
            return list(_for_frr(statements, machine, enabled, is_quagga=folder != "/etc/frr"))
    typed = _typed(machine)
    return list(_for_frr(_statements(typed), machine, None, is_quagga=False)) if typed else None


def _typed(machine: Machine) -> list[str]:
    lines = [line.strip() for text in machine.typed_into_frr for line in text.splitlines()]
    return [
        line for line in lines if not re.match(r"(do )?(conf(ig|igure)?|wr(ite)?|show|exit$|enable$)\b", line)
    ]


def _enabled_daemons(text: str | None) -> set[str] | None:
    return None if text is None else set(re.findall(r"""(?m)^[ \t]*(\w+)=["']?(?:yes|[1-9])""", text))


def _statements(lines: list[str]) -> Iterator[Statement]:
    block: tuple[str, ...] = ()
    for line in lines:
        words = tuple(line.split())
        text = " ".join(words)
        if text[:1] in "!#":
            words = ()
        elif _OPENS_BLOCK.match(text) and not (block[:2] == ("router", "bgp") and words[0] == "vrf"):
            block = words
        elif _STANDS_ALONE.match(text) and not (block[:1] == ("vrf",) and words[0] in ("ip", "ipv6")):
            block = ()
        yield Statement(block, words, line.rstrip())


def _daemon_of(statement: Statement) -> str | None:
    if statement.block[:1] == ("router",) and statement.block[1:2] and statement.block[1] in _ROUTERS:
        return f"{statement.block[1]}d"
    found = _OF_AN_INTERFACE.match(statement.text) if statement.block[:1] == ("interface",) else None
    return f"{found[1]}d" if found else None


def _for_frr(
    statements: Iterator[Statement], machine: Machine, enabled: set[str] | None, is_quagga: bool
) -> Iterator[Statement]:
    for statement in statements:
        daemon, text = _daemon_of(statement), statement.text
        is_off = bool(text and daemon and enabled is not None and daemon not in enabled)
        if is_off:
            machine.left_out(f'the statements for {daemon}, which "daemons" does not start', harmless=True)
        is_stray = text == "exit" and not statement.block
        if is_off or is_stray or _NOT_WANTED.match(text) or (is_quagga and _ONLY_IN_QUAGGA.match(text)):
            if text != "end":
                yield Statement(statement.block, (), f"! {statement.line}")
            continue
        texts = _from_quagga(statement) if is_quagga else [text]
        if _RENAMED_IN_FRR.match(text):
            texts = [_RENAMED_IN_FRR.sub("bgp ", text, count=1)]
        if texts == [text]:
            yield statement
            continue
        if machine.as_is:
            machine.changed("Quagga's words and defaults are written out as FRR's", harmless=True)
        for new in texts:
            is_inner = statement.block and new != " ".join(statement.block)
            yield Statement(statement.block, tuple(new.split()), f" {new}" if is_inner else new)


def _from_quagga(statement: Statement) -> list[str]:
    match statement.block, statement.words:
        case _, ("router", "bgp", *_):
            return [statement.text, *_QUAGGA_BGP_DEFAULTS]
        case ("router", "ospf6"), ("router-id", _):
            return [f"ospf6 {statement.text}"]
        case _, ("auto-cost", "reference-bandwidth", mbps) if re.fullmatch("[0-9]{1,9}", mbps):
            return [f"auto-cost reference-bandwidth {int(mbps) * _KBIT_IN_A_MBIT}"]
    return [statement.text]


def note_limits(machine: Machine, statements: list[Statement]) -> None:
    """What the nodes' FRR would refuse, or could not carry out."""
    for statement in statements:
        if statement.words:
            machine.note_feature(statement.feature)
        match statement.words:
            case ("ipv6", "nd", "prefix", *_) | ("no", "ipv6", "nd", "suppress-ra"):
                if end := machine.ends.get("".join(statement.block[1:2])):
                    end.advertises_router = True
            case ("ipv6", "forwarding") | ("no", "ipv6", "forwarding"):
                machine.forwards_ipv6 = statement.words[0] != "no"
            case ("rpki",):
                machine.left_out("RPKI")
            case ("bandwidth", number) if not re.fullmatch("[0-9]{1,5}|100000", number):
                machine.changed('FRR 8.4 refuses a "bandwidth" over 100000; state a cost in its place')
            case ("auto-cost", "reference-bandwidth", number) if number.zfill(20) > "4294967".zfill(20):
                machine.changed('FRR refuses so high a "reference-bandwidth"; state costs in its place')
