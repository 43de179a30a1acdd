"""Changes the running agent. It takes settings only from its file, so the file holds them during a reload."""

import json
import signal
import subprocess
import sys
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
            bgp[key] = [prefix for prefix in listed(bgp, key) if prefix not in wanted["withdraw"]]
        bgp["announce"] += [prefix for prefix in wanted["announce"] if prefix not in bgp["announce"]]
        if wanted["leak"]:
            bgp["leak"] = True
    return "".join(f"{key} = {toml(value)}\n" for key, value in settings.items())


def change(wanted: dict[str, Any]) -> int:
    original = FILE.read_bytes()
    text = edited(original.decode(), wanted)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        FILE.write_text(text, "utf-8")
        return subprocess.call(["routerctl", "reload"])
    finally:
        FILE.write_bytes(original)


def reset(addresses: list[str], only_down: bool) -> int:
    sessions = json.loads(subprocess.check_output(["routerctl", "--json", "bgp_summary"]))["data"]
    found = [each for each in sessions if each["address"] in addresses]
    if not found:
        sys.exit(f"there is no BGP session with {' or '.join(addresses)}.")
    due = (each["address"] for each in found if each["problem"] or not only_down)
    return max((subprocess.call(["routerctl", "reset", "bgp", address]) for address in due), default=0)


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    sys.exit(reset(job["reset"], job["only_down"]) if "reset" in job else change(job))
