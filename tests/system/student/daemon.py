"""A small link-state daemon, as a student might hand in. An argument names the one thing it gets wrong."""

import heapq
import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
from ipaddress import ip_interface
from pathlib import Path

FLAW = "".join(sys.argv[1:])
PORT, ROUND, EXPIRY, PROTOCOL = 8080, 1, 8, "99"
CONFIG = json.loads(Path(os.environ["ROUTER_CONFIG"]).read_text())
PORTS = CONFIG["interfaces"]


def ip(*commands):
    subprocess.run(["ip", "-force", "-batch", "-"], input="\n".join(commands), text=True, check=False)


def has_carrier(port):
    return "down" not in Path(f"/sys/class/net/{port['name']}/operstate").read_text()


def own_addresses():
    ports = [port for port in PORTS if has_carrier(port) or FLAW == "ignores-carrier"]
    costs = {port["address"]: 1 if FLAW == "counts-hops" else port["cost"] for port in ports}
    offers_default = CONFIG["default_originate"] and FLAW != "no-default"
    return costs | {f"{CONFIG['loopback']}/32": 0} | ({"0.0.0.0/0": 0} if offers_default else {})


def shortest_paths(records):
    """The next hop to each subnet. Routers with addresses in one subnet are neighbours."""
    members = {}
    for name, (_, addresses) in records.items():
        for address in map(ip_interface, addresses):
            members.setdefault(address.network, []).append((name, str(address.ip)))
    done, best, queue = set(), {}, [(0, "", CONFIG["name"])]
    while queue:
        distance, gateway, name = heapq.heappop(queue)
        if name in done:
            continue
        done.add(name)
        for address, cost in records[name][1].items():
            subnet = ip_interface(address).network
            offer = (distance + cost if gateway else -1, gateway)
            best[subnet] = min(offer, best.get(subnet, offer))
            for other, its_address in members[subnet] if subnet.prefixlen else ():
                heapq.heappush(queue, (distance + cost, gateway or its_address, other))
    return {subnet: gateway for subnet, (_, gateway) in best.items() if gateway}


def announce(sender, records):
    for port in PORTS:
        if not port.get("passive") and has_carrier(port):
            everyone = (str(ip_interface(port["address"]).network.broadcast_address), PORT)
            try:
                for _ in range(30 if FLAW == "chatty" else 1):
                    sender.sendto(json.dumps(records, separators=(",", ":")).encode(), everyone)
            except OSError as error:
                print(port["name"], error)


def route(listener):
    records, installed, carriers, next_round = {}, {}, None, 0
    while True:
        now, before = time.time(), {name: record[1] for name, record in records.items()}
        if select.select([listener], [], [], 0.2)[0]:
            for name, record in json.loads(listener.recv(65535)).items():
                records[name] = max(record, records.get(name, record), key=lambda each: each[0])
        records[CONFIG["name"]] = [round(now, 2), own_addresses()]
        if FLAW != "never-forgets":
            records = {name: record for name, record in records.items() if now - record[0] < EXPIRY}
        if now >= next_round or before != {name: record[1] for name, record in records.items()}:
            announce(listener, records)
            next_round = now + ROUND
        routes, live = shortest_paths(records), [has_carrier(port) for port in PORTS]
        if (routes, live) != (installed, carriers):
            ip(
                *(f"route del {subnet} proto {PROTOCOL}" for subnet in installed.keys() - routes.keys()),
                *(f"route replace {to} via {via} proto {PROTOCOL} metric 20" for to, via in routes.items()),
            )
            installed, carriers = routes, live


def main():
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    if FLAW == "uses-every-interface":
        for device in json.loads(subprocess.check_output(["ip", "-4", "-json", "address"])):
            if device["ifname"] not in ["lo", *os.environ["ROUTER_INTERFACES"].split()]:
                address = "{local}/{prefixlen}".format(**device["addr_info"][0])
                PORTS.append({"name": device["ifname"], "address": address, "cost": 1})
    ballast = b"x" * (120_000_000 if FLAW == "greedy" else 0)
    time.sleep({"slow": 12, "hangs": 1e6}.get(FLAW, 0))
    if FLAW == "crashes":
        sys.exit("<b>out of ideas</b>")
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    listener.bind(("", PORT))
    print(f"routing as {os.environ['ROUTER_NAME']}, with {len(ballast)} bytes to spare")
    try:
        route(listener)
    finally:
        if FLAW != "leaves-routes":
            ip(f"route flush proto {PROTOCOL}")


if __name__ == "__main__":
    main()
