"""Changes the running agent. It takes settings only from its file, so the file holds them during a reload."""

import ipaddress
import json
import signal
import socket
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

FILE = Path("/etc/router-agent.toml")


def folded(value: Any) -> Any:
    """With each key in one spelling."""
    if isinstance(value, dict):
        return {key.strip().lower().replace("-", "_"): folded(item) for key, item in value.items()}
    return [*map(folded, value)] if isinstance(value, list) else value


def settings_in(text: str) -> Any:
    return folded(tomllib.loads(text.lstrip("\ufeff")))


def listed(table: dict[str, Any], key: str) -> list[Any]:
    """A single value stands for a list of one."""
    value = table.get(key, [])
    return value if isinstance(value, list) else [value]


def prefixes(table: dict[str, Any], key: str) -> list[str]:
    """Each in one spelling."""
    return [str(ipaddress.ip_network(each.strip())) for each in listed(table, key)]


def toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def edited(text: str, wanted: dict[str, Any]) -> str:
    settings = settings_in(text)
    for interface in listed(settings, "interfaces"):
        if cost := wanted["costs"].get(interface["name"]):
            interface["cost"] = cost
    if bgp := settings.get("bgp"):
        for key in ("announce", "networks"):
            bgp[key] = [prefix for prefix in prefixes(bgp, key) if prefix not in wanted["withdraw"]]
        bgp["announce"] += [prefix for prefix in wanted["announce"] if prefix not in bgp["announce"]]
        if wanted["leak"]:
            bgp["leak"] = True
    return "".join(f"{key} = {toml(value)}\n" for key, value in settings.items())


def ask(place: str, command: str, args: object = None) -> Any:
    """Not through `routerctl`, which takes longer to start than BGP takes to converge."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(place)
        except OSError as error:
            sys.exit(f"no agent answers at {place}: {error.strerror}.")
        connection.sendall(json.dumps({"command": command, "args": args}).encode() + b"\n")
        reply = json.loads(connection.makefile("rb").readline())
    return reply["data"] if reply["success"] else sys.exit(reply["message"])


def change(job: dict[str, Any]) -> None:
    original = FILE.read_bytes()
    text = edited(original.decode(), job)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        FILE.write_text(text, "utf-8")
        print(time.time())
        ask(job["socket"], "reload")
    finally:
        FILE.write_bytes(original)


def reset(job: dict[str, Any]) -> None:
    found = [each for each in ask(job["socket"], "bgp_summary") if each["address"] in job["reset"]]
    if not found:
        sys.exit(f"there is no BGP session with {' or '.join(job['reset'])}.")
    print(time.time())
    for session in found:
        if session["problem"] or not job["only_down"]:
            ask(job["socket"], "bgp_reset", {"neighbor": session["address"]})


if __name__ == "__main__":
    asked = json.loads(sys.argv[1])
    (reset if "reset" in asked else change)(asked)
