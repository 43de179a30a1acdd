"""Has FRR or BIRD load a file on trial.

`vtysh --dryrun` checks only the syntax, and FRR itself skips what it cannot take. So a trial starts the real
daemons. It runs on a node, in namespaces of its own that have copies of the router's interfaces.
"""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from router_lab.deploy.archive import Entry, tar_of
from router_lab.errors import LabError
from router_lab.remote.access import Access
from router_lab.remote.command import run_on
from router_lab.topology import Daemon, Node

# Those that must be switched on. zebra, staticd and, from FRR 9 on, mgmtd always run.
FRR_DAEMONS = (
    *("bgpd", "ospfd", "ospf6d", "ripd", "ripngd", "isisd", "fabricd", "babeld", "eigrpd"),
    *("bfdd", "vrrpd", "pimd", "pim6d", "ldpd", "pathd", "nhrpd", "pbrd"),
)
_SECONDS = 300  # an emulated VM is slow
_PRIVATE_FOLDERS = "/run /tmp /var/tmp /var/log/frr /var/lib/frr /etc/frr /etc/bird"

# A script prints its parts with a NUL between them. The first is what the daemon says of the file.
_FRR_SCRIPT = f"""
install -d -o frr -g frr /run/frr
echo service integrated-vtysh-config >/etc/frr/vtysh.conf
for daemon in zebra mgmtd staticd {" ".join(FRR_DAEMONS)}; do
    /usr/lib/frr/$daemon --daemon --vty_port 0 >/dev/null 2>&1 && running="$running $daemon"
done
each() {{
    set --; for daemon in $running; do set -- "$@" -c "show running-config $daemon"; done
    printf '\\0%s\\n' "$running"; vtysh "$@" 2>/dev/null
}}
each >/run/before
vtysh --inputfile /etc/frr/frr.conf 2>&1 || echo "status $?"
printf '\\0'; vtysh -c 'show running-config'
cat /run/before; each
"""
_BIRD_SCRIPT = """
install -d -o bird -g bird /run/bird
bird -p 2>&1 && bird -u bird -g bird -D /run/bird/log 2>&1 && birdc show status >/dev/null 2>&1
case $? in 0) ;; *) sed -n 's/.*<FATAL> //p' /run/bird/log 2>/dev/null; echo "status 1";; esac
"""
_LAST_LINE = "ip prefix-list routerlab-read-to-the-end seq 5 permit any"
_REFUSAL = re.compile(r"^(?:line \d+: |status \d+$|% (?:Configuration failed|Failed to edit))", re.MULTILINE)
_FRR_NOISE = re.compile(
    r"status \d+$|\[\d+\|\w+\] |Waiting for children|line \d+: (?:Failure to communicate|Warning\[\d+\] from)"
    r"|The following commands were|- |Error type:|YANG path:|vtysh: error reading|Warning: connecting"
)


@dataclass(frozen=True, slots=True)
class Outcome:
    said: str = ""  # by the daemon
    is_refused: bool = False
    line: int | None = None  # the first that the daemon names
    daemons: Sequence[str] = ()  # those of FRR that the accepted lines need


@dataclass(frozen=True, slots=True)
class Trial:
    """Tries files for `router` on the node `slug`, which may be another."""

    access: Access
    router: Node
    slug: str

    def load(self, lines: Sequence[str]) -> Outcome:
        return self._with_frr(list(lines)) if self.router.daemon is Daemon.FRR else self._with_bird(lines)

    def _with_bird(self, lines: Sequence[str]) -> Outcome:
        files = {**included_files(self.router), "bird/bird.conf": "\n".join([*lines, ""]).encode()}
        (output,) = self._run("bird", _BIRD_SCRIPT, files)
        if not _REFUSAL.search(output):
            return Outcome()
        rows = [row.removeprefix("bird: ") for row in output.splitlines() if not row.startswith("Warning: ")]
        said = rows[0] if rows[1:] else "it ends at once"
        if not (place := re.match(r"/etc/bird/bird\.conf:(\d+):(\d+) ", said)):
            return Outcome(said, is_refused=True)
        is_at_the_end = place.groups() == ("1", "0")
        return Outcome(said[place.end() :], True, len(lines) if is_at_the_end else int(place[1]))

    def _with_frr(self, lines: list[str]) -> Outcome:
        while lines and re.fullmatch(r"(?:exit|quit|end|[!#].*)?", lines[-1].strip()):
            lines.pop()  # a last `exit` too many loses nothing
        files = {"frr/frr.conf": "\n".join([*lines, _LAST_LINE, ""]).encode()}
        output, running, before, after = self._run("vtysh", _FRR_SCRIPT, files)
        rows = (row.strip() for row in output.splitlines() if not _FRR_NOISE.match(row.strip()))
        said = " ".join(dict.fromkeys(re.sub(r"^line \d+: |\[\d+\]", "", row) for row in rows if row))
        daemons = _needed_daemons(running, before, after)
        if _REFUSAL.search(output):
            line = min(map(int, re.findall(r"^line (\d+): ", output, re.MULTILINE)), default=None)
            return Outcome(said or output.strip().partition("\n")[0], True, line, daemons)
        if _LAST_LINE not in running:
            return Outcome('it stops reading before this line, at an "exit" too many', True, None, daemons)
        return Outcome(said, daemons=daemons)

    def _run(self, program: str, script: str, files: dict[str, bytes]) -> list[str]:
        """`files` are put under the trial's own /etc."""
        steps = [
            "set -e; PATH=/usr/sbin:/usr/bin:/sbin:/bin",
            f"command -v {program} >/dev/null",
            f"for each in {_PRIVATE_FOLDERS}; do [ ! -d $each ] || mount -t tmpfs trial $each; done",
            "tar -x -m -C /etc",
            *copies_of_interfaces(self.router),
            f"set +e{script}exit 0",
        ]
        apart = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child", "sh", "-c", "\n".join(steps)]
        packed = tar_of(Entry(name, content) for name, content in files.items())
        done = run_on(self.access, self.slug, shlex.join(apart), _SECONDS, packed)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip() or f"{program} is not installed."
            raise LabError(f'the configuration of "{self.router.name}" could not be tried: {cause}')
        return done.stdout.decode(errors="replace").split("\0")


def _needed_daemons(running: str, before: str, after: str) -> list[str]:
    """A daemon is needed if it alone has kept some line. All of them keep such things as route maps."""
    at_start, kept = _lines_by_daemon(before), _lines_by_daemon(after)
    keepers = Counter(line for daemon, lines in kept.items() if daemon != "mgmtd" for line in lines)
    needed = {
        name for name, lines in kept.items() if any(keepers[line] == 1 for line in lines - at_start[name])
    }
    # From FRR 10 on, mgmtd keeps the lines of RIP. A protocol keeps the line in which it asks for BFD.
    needed |= {f"{protocol}d" for protocol in re.findall(r"^router (\w+)", running, re.MULTILINE)}
    needed |= {"bfdd"} if re.search(r"\bbfd\b", running) else set()
    return [daemon for daemon in FRR_DAEMONS if daemon in needed]


def _lines_by_daemon(output: str) -> dict[str, set[str]]:
    names, _, shown = output.partition("\n")
    configs = shown.split("Current configuration:")[1:]
    return {name: set(text.splitlines()) for name, text in zip(names.split(), configs, strict=False)}


def copies_of_interfaces(node: Node) -> list[str]:
    """Some lines are wrong only beside an address: a BGP neighbour cannot have the router's own."""
    commands = [
        "ip link set lo up",
        *([f"ip address add {node.loopback}/32 dev lo"] if node.loopback else []),
    ]
    for number, interface in enumerate(node.interfaces):
        name = shlex.quote(interface.name)
        commands += [
            f"ip link add name {name} up type veth peer name trial-{number}",
            f"ip link set trial-{number} up",
            f"ip address add {interface.address} dev {name}",
        ]
    return commands


def included_files(node: Node) -> dict[str, bytes]:
    """What the router's `files` will put beside BIRD's configuration, which may include it."""
    if node.daemon is not Daemon.BIRD or not node.files:
        return {}
    top = node.files / "etc"
    paths = sorted(path for path in top.glob("bird/**/*") if path.is_file() and not path.is_symlink())
    return {str(path.relative_to(top)): path.read_bytes() for path in paths}
