"""Gives interfaces of FRR or BIRD other costs than their configuration file does, and leaves that file alone.

The arguments are the daemon, and as JSON each interface's cost. With null, it gets the file's again.
"""

import fnmatch
import ipaddress
import json
import re
import subprocess
import sys
from pathlib import Path

FRR_FILE = Path("/etc/frr/frr.conf")
BIRD_FILE, BIRD_TRIAL = Path("/etc/bird/bird.conf"), Path("/run/bird/costs.conf")
FRR_COST = re.compile(r"^ *((?:ip ospf cost|isis metric) .*?) *$", re.MULTILINE)
# interface "eth1", "eth2*" { cost 5; neighbors { … }; };
BIRD_INTERFACE = re.compile(r'\binterface\s+((?:"[^"]*"|[^;{"])+?)\s*(?:\{((?:[^{}]|\{[^{}]*\})*)\}\s*;?|;)')
BIRD_AREA = re.compile(r"\barea\s+[\w.]+\s*\{")


def output(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr.strip() or done.stdout.strip())
    return done.stdout


def frr_costs(configuration: str, interface: str) -> list[str]:
    block = rf"^ *interface {re.escape(interface)} *$(.*?)(?=^ *(?:exit|interface|router)\b|\Z)"
    return FRR_COST.findall("".join(re.findall(block, configuration, re.MULTILINE | re.DOTALL)))


def frr_commands_for(interface: str, cost: int) -> list[str]:
    daemons = output("vtysh", "-c", "show daemons").split()
    commands = []
    if "ospfd" in daemons and " Area " in output("vtysh", "-c", f"show ip ospf interface {interface}"):
        commands.append(f"ip ospf cost {cost}")
    if "isisd" in daemons and "Interface: " in output("vtysh", "-c", f"show isis interface {interface}"):
        commands.append(f"isis metric {cost}")
    return commands or sys.exit(f"{interface} runs neither OSPF nor IS-IS, so it has no cost.")


def set_frr(costs: dict[str, int | None]) -> None:
    running, lines = output("vtysh", "-c", "show running-config"), []
    for name, cost in costs.items():
        present = frr_costs(running, name)
        wanted = frr_commands_for(name, cost) if cost else frr_costs(FRR_FILE.read_text("utf-8"), name)
        if set(present) != set(wanted):
            replaced = {line.rpartition(" ")[0] for line in wanted}
            gone = [f"no {line}" for line in present if line.rpartition(" ")[0] not in replaced]
            lines += [f"interface {name}", *gone, *wanted]
    output("vtysh", *(word for line in ["configure terminal", *lines] for word in ("-c", line)))


def bird_matches(patterns: str, interface: str) -> bool:
    """The first pattern that matches decides. Each is a mask of names, a prefix, or both."""
    (device,) = json.loads(output("ip", "-4", "-json", "address", "show", "dev", interface))
    addresses = [ipaddress.IPv4Address(each["local"]) for each in device["addr_info"]]
    for pattern in patterns.split(","):
        mask, prefix = re.search(r'"([^"]*)"', pattern), re.search(r"(?:\d+\.){3}\d+(?:/\d+)?", pattern)
        is_named = not mask or fnmatch.fnmatchcase(interface, mask[1])
        if is_named and (not prefix or any(each in ipaddress.ip_network(prefix[0]) for each in addresses)):
            return not pattern.strip().startswith("-")
    return False


def bird_with_cost(text: str, interface: str, cost: int) -> str:
    """Puts a copy of the interface's settings before them, for it alone and with the cost added."""
    for area in BIRD_AREA.finditer(text):
        following = re.search(r"\b(?:protocol|area)\b|\Z", text[area.end() :])
        for found in BIRD_INTERFACE.finditer(
            text, area.end(), area.end() + (following.start() if following else 0)
        ):
            if bird_matches(found[1], interface):
                own = f'interface "{interface}" {{ {found[2] or ""} cost {cost}; }};\n'
                return text[: found.start()] + own + text[found.start() :]
    sys.exit(f"{interface} is in no OSPF area of {BIRD_FILE}, so it has no cost.")


def set_bird(costs: dict[str, int | None]) -> None:
    text = re.sub(r'("[^"\n]*")|#.*|/\*(?s:.*?)\*/', r"\1", BIRD_FILE.read_text("utf-8"))  # no comments
    for name, cost in costs.items():
        text = bird_with_cost(text, name, cost) if cost else text
    output("install", "-m", "640", "-g", "bird", "/dev/null", str(BIRD_TRIAL))
    try:
        BIRD_TRIAL.write_text(text, "utf-8")
        answer = output("birdc", "configure", f'"{BIRD_TRIAL if any(costs.values()) else BIRD_FILE}"')
    finally:
        BIRD_TRIAL.unlink()
    if "Reconfigur" not in answer:
        sys.exit(answer.strip().rpartition("\n")[2])


if __name__ == "__main__":
    {"frr": set_frr, "bird": set_bird}[sys.argv[1]](json.loads(sys.argv[2]))
