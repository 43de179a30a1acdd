"""Has FRR or BIRD load a router's own configuration on trial, and finds the line that it refuses.

`vtysh --dryrun` checks only the syntax, and FRR itself skips what it cannot take. So a trial starts the real
daemons. It runs on a node, in namespaces of its own that have copies of the router's interfaces.
"""

from __future__ import annotations

import bisect
import io
import json
import re
import shlex
import tarfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from router_agent.config.problems import shorten
from router_agent.config.text import look_alike_in
from router_lab.deploy.daemon_settings import secret_keys
from router_lab.deploy.masking import masked
from router_lab.errors import InputError, LabError, Unreachable
from router_lab.host.programs import write_atomically
from router_lab.host.spec import LabSpec
from router_lab.remote.access import Access
from router_lab.remote.command import run_on
from router_lab.topology import Daemon, Node, Plan, Provider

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
class Accepted:
    daemons: list[str] = field(default_factory=list)  # those of FRR that the file needs
    remarks: list[str] = field(default_factory=list)  # what the daemon said of it all the same
    is_whole: bool = True


def check_once(plan: Plan, node: Node, text: str, *, lenient: bool = False) -> Accepted | None:
    """As `check`, but a text that has passed is not tried again. None if no node can try it now.

    With `lenient`, a file that FRR refuses raises nothing, and gives the daemons that its good lines need.
    """
    inputs = text, plan.debian, node.daemon.value, _copies_of_interfaces(node), _included(node)
    note = Access(plan.name).note("checked", *inputs)
    with suppress(OSError, ValueError):
        return Accepted(json.loads(note.read_text())["daemons"])
    for slug in _places(plan, node):
        with suppress(Unreachable):
            accepted = check(plan, node, text, slug, lenient=lenient)
            with suppress(OSError):  # a full disk has a better message elsewhere
                if accepted.is_whole:
                    write_atomically(note, json.dumps({"format": 1, "daemons": accepted.daemons}))
            return accepted
    return None


def check(plan: Plan, node: Node, text: str, slug: str | None = None, *, lenient: bool = False) -> Accepted:
    """`text` is the router's whole file. It is tried on node `slug`, by default the router itself.

    Raises InputError with the daemon's message, after the user's file and line.
    """
    trial = _Trial(plan, node, text, slug or node.slug)
    return trial.with_frr(lenient) if node.daemon is Daemon.FRR else trial.with_bird()


def _places(plan: Plan, node: Node) -> list[str]:
    """The router itself. If it is new or off, any node that the lab made has the same FRR and BIRD."""
    lab = LabSpec.load(plan.name)
    if lab is None:
        return []
    if node.provider is Provider.SSH:
        return [each.name for each in lab.nodes if (each.name, each.provider) == (node.slug, Provider.SSH)]
    made = [each.name for each in lab.nodes if each.provider != Provider.SSH and lab.debian == plan.debian]
    return sorted(made, key=lambda slug: slug != node.slug)


class _Trial:
    def __init__(self, plan: Plan, node: Node, text: str, slug: str) -> None:
        self._plan, self._node, self._slug = plan, node, slug
        self._lines = text.removesuffix("\n").split("\n")

    def with_bird(self) -> Accepted:
        (said,) = self._run(_BIRD_SCRIPT, {**_included(self._node), "bird/bird.conf": self._text().encode()})
        if not _REFUSAL.search(said):
            return Accepted()
        rows = [row.removeprefix("bird: ") for row in said.splitlines() if not row.startswith("Warning: ")]
        cause = rows[0] if rows[1:] else "it ends at once"
        place = re.match(r"/etc/bird/bird\.conf:(\d+):(\d+) ", cause)
        if not place:
            raise self._error(None, cause)
        is_at_the_end = place.groups() == ("1", "0")
        raise self._error(len(self._lines) if is_at_the_end else int(place[1]), cause[place.end() :])

    def with_frr(self, lenient: bool) -> Accepted:
        refusal, said, parts = self._load(len(self._lines))
        if not refusal:
            return Accepted(
                _needed_daemons(*parts), [f"{self._place(None)}: FRR says: {said}"] if said else []
            )
        if lenient:
            return Accepted(_needed_daemons(*parts), is_whole=False)
        # FRR commits lines in groups, and names no line when it refuses one. Shorter trials find the first.
        counts = range(1, len(self._lines))
        line = 1 + bisect.bisect_left(counts, True, key=lambda count: bool(self._load(count)[0]))
        raise self._error(line, self._load(line)[0] or refusal)

    def _load(self, count: int) -> tuple[str, str, list[str]]:
        """Try the first `count` lines. Returns why they are refused, all that FRR said, and the rest."""
        lines = self._lines[:count]
        while lines and re.fullmatch(r"\s*(?:exit|quit|end|[!#].*)?\s*", lines[-1]):
            lines.pop()  # a last `exit` too many loses nothing
        file = "\n".join([*lines, _LAST_LINE, ""])
        output, *parts = self._run(_FRR_SCRIPT, {"frr/frr.conf": file.encode()})
        rows = (row.strip() for row in output.splitlines() if not _FRR_NOISE.match(row.strip()))
        said = " ".join(dict.fromkeys(re.sub(r"^line \d+: |\[\d+\]", "", row) for row in rows if row))
        if _REFUSAL.search(output):
            return said or output.strip().partition("\n")[0], said, parts
        if _LAST_LINE not in parts[0]:
            return 'it stops reading before this line, at an "exit" too many.', said, parts
        return "", said, parts

    def _text(self) -> str:
        return "\n".join([*self._lines, ""])

    def _run(self, script: str, files: dict[str, bytes]) -> list[str]:
        """`files` are put under the trial's own /etc."""
        prepare = [
            f"for each in {_PRIVATE_FOLDERS}; do [ ! -d $each ] || mount -t tmpfs trial $each; done",
            "tar -x -m -C /etc",
            *_copies_of_interfaces(self._node),
            f"command -v {'vtysh' if self._node.daemon is Daemon.FRR else 'bird'} >/dev/null",
        ]
        whole = "\n".join(
            ["set -e; PATH=/usr/sbin:/usr/bin:/sbin:/bin", *prepare, "set +e", script, "exit 0"]
        )
        command = shlex.join(["unshare", "--net", "--pid", "--mount-proc", "--kill-child", "sh", "-c", whole])
        done = run_on(Access(self._plan.name), self._slug, command, _SECONDS, _archive(files))
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip() or f"{self._node.daemon} is not installed"
            raise LabError(f'the configuration of "{self._node.name}" could not be tried: {cause}')
        return done.stdout.decode(errors="replace").split("\0")

    def _error(self, line: int | None, said: str) -> InputError:
        row = self._lines[line - 1].strip() if line else ""
        what = f'"{shorten(row, 120)}"' if row else "the configuration"
        said = re.sub(rf":\s+{re.escape(row)}$", "", said)  # FRR repeats the line
        hint = look_alike_in(row) or ""
        if row.startswith("interface ") and "Command incomplete" in said:
            hint = 'A section above it may need its "exit".'
        message = (
            f"{self._node.daemon.upper()} on {self._node.name} refuses {what}: {said.rstrip('.')}. {hint}"
        )
        keys = secret_keys(self._plan, self._node.name)
        return InputError(f"{self._place(line)}: {masked(message.strip(), keys)}")

    def _place(self, line: int | None) -> str:
        """Where the user wrote this line of the router's file, which ends in the user's lines."""
        own = self._node.config or self._node.extra_config
        assert own is not None
        above = len(self._lines) - len(own.text.removesuffix("\n").split("\n"))
        if line is None:
            return f"{own.path}:{own.first_line}" if own.first_line > 1 else str(own.path)
        if line <= above:
            return f"line {line} of the generated configuration"
        return f"{own.path}:{own.first_line + line - above - 1}"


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


def _copies_of_interfaces(node: Node) -> list[str]:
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


def _included(node: Node) -> dict[str, bytes]:
    """What the router's `files` will put beside BIRD's configuration, which may include it."""
    if node.daemon is not Daemon.BIRD or not node.files:
        return {}
    top = node.files / "etc"
    paths = sorted(path for path in top.glob("bird/**/*") if path.is_file() and not path.is_symlink())
    return {str(path.relative_to(top)): path.read_bytes() for path in paths}


def _archive(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()
