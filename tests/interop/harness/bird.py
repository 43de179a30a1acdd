"""Debian's BIRD 2."""

import re
import subprocess
from ipaddress import IPv4Address

from .daemon import Daemon

NETWORK_TYPES = {"broadcast": "broadcast", "point-to-point": "ptp", "point-to-multipoint": "ptmp"}
ALGORITHMS = {"md5": "keyed md5", "hmac-sha256": "hmac sha256"}
ROUTE_KINDS = {"I": "intra-area", "IA": "inter-area", "E1": "external-1", "E2": "external-2"}
ROUTE = re.compile(r"^(\S+/\d+) .* (I|IA|E1|E2) \([\d/]*/(\d+)\)", re.MULTILINE)


class Bird(Daemon):
    @property
    def _family(self):
        return "ipv6" if self.node.is_ipv6 else "ipv4"

    def _interface(self, interface):
        settings, segment = self.settings, interface.segment
        lines = [
            f"type {NETWORK_TYPES[segment.network]}; cost {interface.cost}; priority {interface.priority};",
            f"hello {settings.hello}; dead {settings.dead}; wait {settings.dead};",
            f"retransmit {settings.retransmit}; bfd {'on' if settings.bfd_ms else 'off'};",
        ]
        if segment.network == "point-to-multipoint":
            others = " ".join(f"{far.address};" for far in segment.interfaces if far is not interface)
            lines.append(f"neighbors {{ {others} }};")
        lines += self._authentication()
        return f'interface "{interface.name}" {{ {" ".join(lines)} }};'

    def _authentication(self):
        settings, lines = self.settings, []
        if settings.security == "plain":
            lines.append(f'authentication simple; password "{settings.keys[0][1]}";')
        elif settings.security != "none":
            lines.append("authentication cryptographic;")
            for position, (number, secret) in enumerate(settings.keys):
                only_accepted = 'generate to "2001-01-01 00:00:00";' if position else ""
                algorithm = ALGORITHMS[settings.security]
                lines.append(
                    f'password "{secret}" {{ id {number}; algorithm {algorithm}; {only_accepted} }};'
                )
        return lines

    def _area(self, area):
        settings = self.settings
        lines = [self._interface(each) for each in self.node.interfaces if each.segment.area == area]
        if area == settings.loopback_area:
            # For version 3 it overlooks an interface that has no link-local address.
            stub = f"stubnet {self.node.loopback} {{ cost 0; }};"
            lines.append(stub if self.node.is_ipv6 else 'interface "lo" { stub; };')
        if area in settings.stub_areas + settings.totally_stubby_areas:
            lines.append(f"stub; summary {'yes' if area in settings.stub_areas else 'no'}; default cost 10;")
        if area in settings.nssas:
            lines.append("nssa; summary yes; default nssa yes; default cost2 10;")
        lines += [f"networks {{ {prefix}; }};" for within, prefix in settings.ranges if within == area]
        timers = f"hello {settings.hello}; dead {settings.dead}; {' '.join(self._authentication())}"
        lines += [
            f"virtual link {far} {{ {timers} }};" for within, far in settings.virtual_links if within == area
        ]
        return f"area {IPv4Address(area)} {{\n" + "\n".join(lines) + "\n};"

    def _ospf(self):
        settings = self.settings
        areas = {settings.loopback_area, *(interface.segment.area for interface in self.node.interfaces)}
        areas |= {0} if settings.virtual_links else set()
        metric = f"ospf_metric{settings.external_type} = {settings.external_metric};"
        export = f"filter {{ if source != RTS_INHERIT then reject; {metric} accept; }}"
        return [
            f"protocol ospf v{2 + self.node.is_ipv6} lab {{ tick 1; ecmp yes; debug {{ events }};",
            f"{self._family} {{ import all; export {export if settings.redistribute_static else 'none'}; }};",
            *map(self._area, sorted(areas)),
            "}",
        ]

    def _rip(self):
        settings = self.settings
        return [
            "protocol direct { ipv4; check link; }",
            "protocol rip lab { ecmp yes; debug { events }; ipv4 { import all; export all; };",
            f'interface "eth*" {{ update time {settings.round}; timeout time {6 * settings.round};',
            f"bfd {'on' if settings.bfd_ms else 'off'};",
            *self._authentication(),
            "}; }",
        ]

    def write_configuration(self):
        settings = self.settings
        lines = [
            f"router id {self.node.router_id};",
            "log stderr all;",
            "protocol device { }",
            "protocol kernel { merge paths on;",
            "learn;" if settings.redistribute_static else "",
            self._family,
            "{ import all; export where source != RTS_INHERIT && source != RTS_DEVICE; }; }",
            *{"ospf": self._ospf, "rip": self._rip}[settings.protocol](),
        ]
        if settings.bfd_ms:
            timers = f"interval {settings.bfd_ms} ms; multiplier {settings.bfd_multiplier};"
            lines.append(f'protocol bfd {{ interface "*" {{ {timers} }}; }}')
        (self.node.directory / "bird.conf").write_text("\n".join(lines) + "\n")

    def launch(self):
        directory = self.node.directory
        self._spawn("bird", "-f", "-c", directory / "bird.conf", "-s", directory / "bird.ctl")

    def reload(self):
        reply = self.birdc("configure")
        assert "Reconfigur" in reply, f"{self} refused its configuration: {reply}"

    def birdc(self, command):
        words = ["birdc", "-s", self.node.directory / "bird.ctl", command]
        result = subprocess.run(words, capture_output=True, text=True, timeout=30)
        if result.returncode:
            raise ConnectionError(f"{self}: {result.stderr or result.stdout}")
        return result.stdout

    def _rows(self, command):
        return [line.split() for line in self.birdc(command).splitlines() if re.match(r"\d|fe80:", line)]

    def neighbors(self):
        return {row[-1]: row[2].split("/")[0] for row in self._rows("show ospf neighbors")}

    def bfd_sessions(self):
        return {row[0]: row[2].lower() for row in self._rows("show bfd sessions")}

    def ospf_routes(self):
        rows = ROUTE.findall(self.birdc("show route protocol lab"))
        return {prefix: (ROUTE_KINDS[kind], int(metric)) for prefix, kind, metric in rows}
