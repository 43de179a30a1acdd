"""Changes a running FRR, through `vtysh`. Only the keys that the argument has are changed.

With `discards`, the lab wrote the route that discards an announced prefix, so a withdrawal removes that too.
"""

import json
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

FILE, BGPD_PID = Path("/etc/frr/frr.conf"), Path("/run/frr/bgpd.pid")
BEFORE = Path("/run/routerlab-frr-faults.json")  # the lines that each changed prefix had
COST = re.compile(r"^ *((?:ip ospf cost|ipv6 ospf6 cost|isis metric) .*?) *$", re.MULTILINE)
BGP = re.compile(r"^ *router bgp \d+ *$(.*?)(?=^ *(?:exit|end) *$|^ *router |\Z)", re.MULTILINE | re.DOTALL)
# FRR 8.4 stops matching a prefix when one of two entries for it leaves a list, so no edit adds such an entry.
LEAK = "route-map valley-free permit 5"  # it comes before the entry that holds routes back
NETWORKS = "prefix-list lab-networks"  # the connected subnets that BGP announces
ROUTE_MAP_DELAY = 1  # seconds after which bgpd acts on a change of that list


def vtysh(*lines: str) -> str:
    command = ["vtysh", *(word for line in lines for word in ("-c", line))]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr.strip() or done.stdout.strip())
    return done.stdout


def costs_in(configuration: str, interface: str) -> list[str]:
    block = rf"^ *interface {re.escape(interface)} *$(.*?)(?=^ *(?:exit|interface|router)\b|\Z)"
    return COST.findall("".join(re.findall(block, configuration, re.MULTILINE | re.DOTALL)))


def commands_for(interface: str, cost: int) -> list[str]:
    daemons, commands = vtysh("show daemons").split(), []
    if "ospfd" in daemons and " Area " in vtysh(f"show ip ospf interface {interface}"):
        commands.append(f"ip ospf cost {cost}")
    if "ospf6d" in daemons and "Area ID" in vtysh(f"show ipv6 ospf6 interface {interface}"):
        commands.append(f"ipv6 ospf6 cost {cost}")
    if "isisd" in daemons and "Interface: " in vtysh(f"show isis interface {interface}"):
        commands.append(f"isis metric {cost}")
    return commands or sys.exit(f"{interface} runs neither OSPF nor IS-IS, so it has no cost.")


def cost_changes(running: str, costs: dict[str, int | None]) -> list[str]:
    lines = []
    for name, cost in costs.items():
        present = costs_in(running, name)
        wanted = commands_for(name, cost) if cost else costs_in(FILE.read_text("utf-8"), name)
        if set(present) != set(wanted):
            replaced = {line.rpartition(" ")[0] for line in wanted}
            gone = [f"no {line}" for line in present if line.rpartition(" ")[0] not in replaced]
            lines += [f"interface {name}", *gone, *wanted, "exit"]
    return lines


def lines_of(configuration: str, prefix: str) -> dict[str, str]:
    """The lines that announce a prefix, and that discard its packets."""
    exact, bgp = re.escape(prefix), "".join(BGP.findall(configuration))
    found = {
        "network": re.search(rf"^ *(network {exact}\b.*?) *$", bgp, re.MULTILINE),
        "subnet": re.search(rf"^(\w+ {NETWORKS}6? seq \d+ permit {exact})$", configuration, re.MULTILINE),
        "discard": re.search(rf"^(\w+ route {exact} (?:blackhole|Null0)\b.*)$", configuration, re.MULTILINE),
    }
    return {kind: line[1] for kind, line in found.items() if line}


def prefix_changes(running: str, before: dict[str, dict[str, str]], job: dict[str, Any]) -> list[str]:
    changes = []
    for prefix, wanted in before.items():
        ip, family = ("ipv6", "ipv6") if ":" in prefix else ("ip", "ipv4")
        if prefix in job["announce"]:
            wanted = {
                "network": f"network {prefix}",
                "discard": f"{ip} route {prefix} blackhole 254",
            } | wanted
        elif prefix in job["withdraw"]:
            wanted = {} if job["discards"] else {k: line for k, line in wanted.items() if k == "discard"}
        present = lines_of(running, prefix)
        for kind in ("network", "subnet", "discard"):
            if (kind in present) != (kind in wanted):
                line = wanted.get(kind) or f"no {present[kind]}"
                in_bgp = [
                    "router bgp",
                    f"address-family {family} unicast",
                    line,
                    "exit-address-family",
                    "exit",
                ]
                changes += in_bgp if kind == "network" else [line]
    return changes


def change_bgp(running: str, job: dict[str, Any]) -> None:
    """What is noted holds only for this bgpd: the next one starts from the file again."""
    bgpd, changed = BGPD_PID.read_text(), [*job["announce"], *job["withdraw"]]
    noted = json.loads(BEFORE.read_text()).get(bgpd, {}) if BEFORE.exists() else {}
    before = {prefix: lines_of(running, prefix) for prefix in changed} | noted
    BEFORE.write_text(json.dumps({bgpd: before}))
    lines = prefix_changes(running, before, job)
    if job["leak"] and "call valley-free" not in running:
        sys.exit(f'{FILE} does not use the route map "valley-free", as the lab\'s own templates do.')
    if job["leak"] != (LEAK in running.splitlines()):
        lines += [LEAK, "exit"] if job["leak"] else [f"no {LEAK}"]
        lines.append("do clear bgp * soft out")
    print(time.time())
    vtysh("configure terminal", *lines)
    time.sleep(ROUTE_MAP_DELAY if any(NETWORKS in line for line in lines) else 0)
    if changed:
        BEFORE.write_text(json.dumps({bgpd: {prefix: before[prefix] for prefix in changed}}))
    else:
        BEFORE.unlink()


def change(job: dict[str, Any]) -> None:
    running = vtysh("show running-config")
    if "costs" in job:
        lines = cost_changes(running, job["costs"])
        print(time.time())
        vtysh("configure terminal", *lines)
    if "leak" in job:
        change_bgp(running, job)


def reset(addresses: list[str], only_down: bool) -> None:
    sessions = json.loads(vtysh("show bgp neighbors json"))
    # An unnumbered session may go by the name of its interface.
    found = [name for name, row in sessions.items() if row.get("bgpNeighborAddr", name) in addresses]
    if not found:
        sys.exit(f"there is no BGP session with {' or '.join(addresses)}.")
    print(time.time())
    for name in found:
        if not only_down or sessions[name]["bgpState"] != "Established":
            vtysh(f"clear bgp {name}")


if __name__ == "__main__":
    asked = json.loads(sys.argv[1])
    if "reset" in asked:
        reset(asked["reset"], asked["only_down"])
    else:
        change(asked)
