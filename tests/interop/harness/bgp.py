"""BGP speakers. Each is given the agent's `[bgp]` table, and says as much of it as the tests need."""

import json
import re

import tomli_w

from .agent import Agent
from .bird import Bird
from .daemon import Daemon, Settings
from .frr import Frr
from .waiting import wait_for


def _peer(neighbor):
    return neighbor.get("interface", neighbor["address"])


def _is_sent_nothing(neighbor):
    return neighbor.get("export") == [{"action": "reject"}]


class BgpAgent(Agent):
    def __init__(self, node, bgp, **keys):
        super().__init__(node)
        self.bgp, self.keys = {"connect_retry": 1, "drain_time": 1, **bgp}, keys

    def configuration(self):
        usual = super().configuration()
        kept = {key: usual[key] for key in ("name", "router_id", "state_dir", "control")}
        return kept | {"protocol": "none", "bgp": self.bgp} | self.keys

    def sessions(self):
        return {row["address"]: row for row in self.command("bgp_summary")}

    def best(self):
        return {row["destination"]: row for row in self.command("bgp_routes") if row["role"] == "best"}

    def as_paths(self):
        return {prefix: row["as_path"] for prefix, row in self.best().items()}


class BgpFrr(Frr):
    def __init__(self, node, bgp, bfd_ms=None):
        super().__init__(node, Settings(protocol="bgp", bfd_ms=bfd_ms))
        self.bgp = bgp

    def _sections(self):
        lines = [
            f"bgp router-id {self.node.router_id}",
            "no bgp ebgp-requires-policy",
            "no bgp network import-check",
        ]
        family = [f"network {prefix}" for prefix in self.bgp.get("announce", ()) if ":" not in prefix]
        maps = {}
        for index, each in enumerate(self.bgp["neighbors"]):
            own = [f"remote-as {each['as']}", "timers connect 1"]
            own += [f"password {each['password']}"] if "password" in each else []
            if "interface" in each:  # it learns the neighbour's address from router advertisements
                own[0] = f"interface {own[0]}"
            own += ["bfd", "bfd profile timers"] if self.settings.bfd_ms else []
            lines += [f"neighbor {_peer(each)} {line}" for line in own]
            if "local_pref" in each:
                maps[f"route-map in{index} permit 1"] = [f" set local-preference {each['local_pref']}"]
                family += [f"neighbor {each['address']} route-map in{index} in"]
            if _is_sent_nothing(each):
                maps["route-map nothing deny 1"] = []
                family += [f"neighbor {each['address']} route-map nothing out"]
            family += [f"neighbor {each['address']} route-reflector-client"] * each.get("client", False)
        lines += ["address-family ipv4 unicast", *family, "exit-address-family"]
        if self.node.is_ipv6:
            lines += ["address-family ipv6 unicast"]
            lines += [f"network {prefix}" for prefix in self.bgp.get("announce", ()) if ":" in prefix]
            lines += [
                *(f"neighbor {_peer(each)} activate" for each in self.bgp["neighbors"]),
                "exit-address-family",
            ]
        return maps | {f"router bgp {self.bgp['as']}": [f" {line}" for line in lines]}

    def as_paths(self):
        routes = json.loads(self.vty("show bgp ipv4 unicast json")).get("routes", {})
        return {
            prefix: path["path"] for prefix, paths in routes.items() for path in paths if path.get("bestpath")
        }

    def refresh(self, address):
        self.vty(f"clear bgp ipv4 unicast {address} soft in")


class BgpBird(Bird):
    def __init__(self, node, bgp):
        super().__init__(node)
        self.bgp = bgp

    def write_configuration(self):
        routes, routes6 = (
            "\n".join(
                f"route {prefix} blackhole;"
                for prefix in self.bgp.get("announce", ())
                if (":" in prefix) == is_ipv6
            )
            for is_ipv6 in (False, True)
        )
        lines = [
            f"router id {self.node.router_id}; log stderr all;",
            "protocol device { }",
            "protocol direct { ipv4; }",
            "protocol kernel { ipv4 { export where source = RTS_BGP; }; }",
            f"protocol static {{ ipv4; {routes} }}",
        ]
        if self.node.is_ipv6:
            lines += [
                "protocol kernel { ipv6 { export where source = RTS_BGP; }; }",
                f"protocol static {{ ipv6; {routes6} }}",
            ]
        for each in self.bgp["neighbors"]:
            lines += [
                f"protocol bgp {{ local as {self.bgp['as']}; neighbor {each['address']} as {each['as']};",
                "direct; connect delay time 1; connect retry time 1; error wait time 1, 1;",
                each.get("in_birds_words", ""),
                f'password "{each["password"]}";' if "password" in each else "",
                "rr client;" if each.get("client") else "",
                f"default bgp_local_pref {each.get('local_pref', 100)};",
                f'interface "{each["interface"]}";' if "interface" in each else "",
                "ipv6 { import all; export all; };" if ":" in each["address"] else "",
                "ipv4 { import all;",
                "extended next hop;" if "interface" in each else "",
                "export none; }; }" if _is_sent_nothing(each) else "export where source != RTS_DEVICE; }; }",
            ]
        (self.node.directory / "bird.conf").write_text("\n".join(lines) + "\n")

    def as_paths(self):
        shown = self.birdc("show route primary all where source != RTS_DEVICE")
        routes = re.findall(r"(?m)^(\S+/\d+) .*((?:\n\t.*)*)", shown)
        return {prefix: "".join(re.findall(r"as_path: (.*)", details)) for prefix, details in routes}


class _OnlyBgp(Daemon):
    """It is set up once, and runs neither OSPF nor BFD."""

    reload = neighbors = bfd_sessions = ospf_routes = None

    def __init__(self, node, bgp):
        super().__init__(node)
        self.bgp, self._file = bgp, node.directory / "bgp.conf"


class GoBgp(_OnlyBgp):
    def write_configuration(self):
        neighbors = [
            {
                "config": {
                    "neighbor-address": each["address"],
                    "peer-as": each["as"],
                    "auth-password": each.get("password", ""),
                },
                "route-reflector": {"config": {"route-reflector-client": each.get("client", False)}},
            }
            for each in self.bgp["neighbors"]
        ]
        own = {"config": {"as": self.bgp["as"], "router-id": self.node.router_id}}
        self._file.write_text(tomli_w.dumps({"global": own, "neighbors": neighbors}))

    def launch(self):
        self._spawn("gobgpd", "--config-file", self._file, "--pprof-disable")
        wait_for(lambda: self.node.router_id in self._ask("global", check=False), "GoBGP to start")
        for prefix in self.bgp.get("announce", ()):
            self._ask("global", "rib", "add", prefix)

    def _ask(self, *words, check=True):
        return self.node.run("gobgp", "--json", *words, check=check)

    def as_paths(self):
        def text(path):
            segments = (each for attribute in path["attrs"] for each in attribute.get("as_paths") or ())
            return " ".join(str(number) for each in segments for number in each["asns"])

        return {prefix: text(paths[0]) for prefix, paths in json.loads(self._ask("global", "rib")).items()}


class ExaBgp(_OnlyBgp):
    """Each entry of `announce` is a prefix with attributes, in ExaBGP's words."""

    def write_configuration(self):
        (neighbor,), address = self.bgp["neighbors"], self.node.interfaces[0].address
        lines = [
            f"neighbor {neighbor['address']} {{",
            f"router-id {self.node.router_id};",
            f"local-address {address};",
            f"local-as {self.bgp['as']};",
            f"peer-as {neighbor['as']};",
            "static {",
            *(f"route {route.replace(' ', f' next-hop {address} ', 1)};" for route in self.bgp["announce"]),
            "}",
            "}",
        ]
        self._file.write_text("\n".join(lines) + "\n")

    def launch(self):
        self._spawn("env", "exabgp_api_cli=false", "exabgp", self._file)
