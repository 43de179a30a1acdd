"""Changes a running BIRD, by having it read an edited copy of its file.

The edits of BGP rely on the names and comments that the lab's templates write.
"""

import fnmatch
import ipaddress
import json
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

FILE, COPY = Path("/etc/bird/bird.conf"), Path("/run/bird/faults.conf")
# interface "eth1", "eth2*" { cost 5; neighbors { … }; };
INTERFACE = re.compile(r'\binterface\s+((?:"[^"]*"|[^;{"])+?)\s*(?:\{((?:[^{}]|\{[^{}]*\})*)\}\s*;?|;)')
PREFIX = re.compile(r"[\da-f]*[.:][\da-f.:]+(?:/\d+)?", re.IGNORECASE)
AREA = re.compile(r"\barea\s+[\w.]+\s*\{")


def output(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr.strip() or done.stdout.strip())
    return done.stdout


def narrowed(patterns: str, interface: str) -> str | None:
    """The pattern for this interface alone, if these match it.

    The first pattern that matches decides. Each is a mask of names, a prefix, or both.
    """
    (device,) = json.loads(output("ip", "-json", "address", "show", "dev", interface))
    addresses = [ipaddress.ip_address(each["local"]) for each in device["addr_info"]]
    for pattern in patterns.split(","):
        mask, prefix = re.search(r'"([^"]*)"', pattern), PREFIX.search(pattern.rpartition('"')[2])
        is_named = not mask or fnmatch.fnmatchcase(interface, mask[1])
        if is_named and (not prefix or any(each in ipaddress.ip_network(prefix[0]) for each in addresses)):
            return None if pattern.strip().startswith("-") else f'"{interface}" {prefix[0] if prefix else ""}'
    return None


def with_cost(text: str, interface: str, cost: int) -> str:
    """Each family has an OSPF of its own."""
    protocols = re.split(r"(?=\bprotocol\s)", text)
    edited = "".join(protocol_with_cost(each, interface, cost) for each in protocols)
    return (
        edited
        if edited != text
        else sys.exit(f"{interface} is in no OSPF area of {FILE}, so it has no cost.")
    )


def protocol_with_cost(text: str, interface: str, cost: int) -> str:
    """Puts a copy of the interface's settings before them, for it alone and with the cost added."""
    for area in AREA.finditer(text):
        following = re.search(r"\b(?:protocol|area)\b|\Z", text[area.end() :])
        for found in INTERFACE.finditer(
            text, area.end(), area.end() + (following.start() if following else 0)
        ):
            if pattern := narrowed(found[1], interface):
                own = f"interface {pattern} {{ {found[2] or ''} cost {cost}; }};\n"
                return text[: found.start()] + own + text[found.start() :]
    return text


def replaced(text: str, pattern: str, replacement: str, what: str) -> str:
    text, count = re.subn(pattern, replacement, text, flags=re.MULTILINE)
    return text if count else sys.exit(f"{FILE} has no {what}, which the lab's own templates write.")


def with_bgp_edits(text: str, wanted: dict[str, Any]) -> str:
    for prefix in wanted["withdraw"]:
        text = re.sub(rf"^.*# announces {re.escape(prefix)}$", "", text, flags=re.MULTILINE)
    for prefix in wanted["announce"]:
        if f"route {prefix} blackhole; # announces" not in text:
            name = "lab_announce6" if ":" in prefix else "lab_announce"
            block, line = rf"^(protocol static {name} \{{(?s:.*?))^\}}", f"route {prefix} blackhole;"
            text = replaced(text, block, rf"\1    {line}\n}}", f'"protocol static {name}"')
    if wanted["leak"]:
        text = replaced(text, "^define lab_leaking = false;", "define lab_leaking = true;", '"lab_leaking"')
    return text


def change(wanted: dict[str, Any]) -> None:
    text = with_bgp_edits(FILE.read_text("utf-8"), wanted)
    text = re.sub(r'("[^"\n]*")|#.*|/\*(?s:.*?)\*/', r"\1", text)  # no comments
    for name, cost in wanted["costs"].items():
        text = with_cost(text, name, cost) if cost else text
    is_edited = any([*wanted["costs"].values(), wanted["announce"], wanted["withdraw"], wanted["leak"]])
    output("install", "-m", "640", "-g", "bird", "/dev/null", str(COPY))
    try:
        COPY.write_text(text, "utf-8")
        print(time.time())
        answer = output("birdc", "configure", f'"{COPY if is_edited else FILE}"')
    finally:
        COPY.unlink()
    if "Reconfigur" not in answer:
        sys.exit(answer.strip().rpartition("\n")[2])


def reset(addresses: list[str], only_down: bool) -> None:
    # Each protocol begins with a line that is not indented, and has its name first.
    names = [
        block.split()[0]
        for block in re.split(r"\n(?=\S)", output("birdc", "show", "protocols", "all"))
        if (neighbor := re.search(r"Neighbor address: +([\da-f.:]+)", block)) and neighbor[1] in addresses
    ]
    if not names:
        sys.exit(f"there is no BGP session with {' or '.join(addresses)}.")
    print(time.time())
    for name in names:
        if not only_down:
            output("birdc", "restart", f"'{name}'")
        output("birdc", "enable", f"'{name}'")  # too many prefixes disable a session


if __name__ == "__main__":
    job = json.loads(sys.argv[1])
    if "reset" in job:
        reset(job["reset"], job["only_down"])
    else:
        change(job)
