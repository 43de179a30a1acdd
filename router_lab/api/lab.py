"""The class `Lab`. The commands, the pytest plugin and grading are all built on it.

Whatever needs SSH is imported when it is first used, so that a command such as `up` starts quickly.
"""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from router_agent.config.problems import did_you_mean
from router_lab import project
from router_lab.deploy import comparison
from router_lab.deploy.lock import Activity, held
from router_lab.deploy.playbook_events import PlaybookFailed, Run
from router_lab.deploy.playbook_job import started_early
from router_lab.deploy.playbook_process import Listener, play, require_plain
from router_lab.errors import Busy, InputError, LabError, NotUp, Unreachable
from router_lab.files.yaml_file import MAX_BYTES
from router_lab.host.layout import Layout
from router_lab.remote import sudo
from router_lab.remote.access import Access
from router_lab.topology import Node, Plan, load_plan

if TYPE_CHECKING:
    from testinfra.host import Host

    from router_lab.api.results import Report, StepReport
    from router_lab.api.session import Session
    from router_lab.whatif.job import Findings

StrPath: TypeAlias = str | os.PathLike[str]


class Lab:
    """The lab of one topology file. It prints nothing, and raises subclasses of LabError.

    `inventories` are further inventory sources for Ansible. `sudo_password`, which may be a function that
    asks for it, is used only if sudo needs one. `patience` is how many seconds the network may take to
    converge; by default the lab's size and timers decide. `listener` is told of each playbook's progress.
    """

    def __init__(
        self,
        topology: StrPath | None = None,
        *,
        inventories: Sequence[StrPath] = (),
        sudo_password: str | Callable[[], str] = "",
        patience: float | None = None,
        listener: Listener | None = None,
    ) -> None:
        self._as_given = Path(topology or project.default_topology())
        self.topology = self._as_given.absolute()
        self._inventories = [f"--inventory={Path(each).absolute()}" for each in _listed(inventories)]
        self._sudo_password = functools.cache(lambda: sudo.checked_password(sudo_password))
        self._patience, self._listener = patience or 0, listener or Listener()
        self._loaded: tuple[bytes, Plan] | None = None
        self._session: Session | None = None

    def __repr__(self) -> str:
        return f"Lab({str(self._as_given)!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the SSH connections. The lab stays up, and they open again when they are needed."""
        if self._session:
            self._session.close()
            self._session = self._session if self._session.depth else None

    @property
    def plan(self) -> Plan:
        """The nodes, links and addresses that the topology file gives now."""
        # Messages name the file as the caller did, unless the current folder has changed.
        path = self._as_given if self._as_given.absolute() == self.topology else self.topology
        stamp = _content_of(path)
        if not self._loaded or self._loaded[0] != stamp:
            self._loaded = stamp, load_plan(path)
        return self._loaded[1]

    @property
    def is_up(self) -> bool:
        try:
            Access(self.plan.name).require()
        except NotUp:
            return False
        return True

    @property
    def patience(self) -> float:
        from router_lab.observe.convergence import seconds_to_converge

        return self._patience or seconds_to_converge(self.plan)

    def node(self, name: str | Node) -> Node:
        """The plan's node of this name, in any letter case."""
        plan, typed = self.plan, name.name if isinstance(name, Node) else name
        if not isinstance(typed, str):
            raise InputError(f"a node or its name is needed here, not a {type(name).__name__}.")
        alike = (node for node in plan.nodes.values() if node.name.casefold() == typed.casefold())
        if found := plan.nodes.get(typed) or next(alike, None):
            return found
        raise InputError(f'lab "{plan.name}" has no node "{typed}".{did_you_mean(typed, plan.nodes)}')

    def analyze(
        self,
        *,
        failures: int = 1,
        only: Sequence[str] = (),
        family: str | None = None,
        demands: StrPath | None = None,
        suggest: bool = False,
        report: StrPath | None = None,
        max_load: float | None = None,
        max_cut_off: int | None = None,
        max_cut_off_mbps: float | None = None,
        baseline: StrPath | None = None,
        progress: Callable[[str, int, int], None] | None = None,
    ) -> Findings:
        """What each failure would do. It needs no root and no lab. A breach raises nothing: see `passed`."""
        from router_lab.whatif.gate import Limits
        from router_lab.whatif.job import Job
        from router_lab.whatif.result import Scope

        scope = Scope.of(failures, _listed(only), family)
        limits = Limits(max_load, max_cut_off, max_cut_off_mbps)
        return Job(self.plan, scope, demands, suggest, limits, baseline, report).run(progress)

    # Building and removing

    def up(
        self, *, verify: bool = True, variables: Mapping[str, Any] | None = None, options: Sequence[str] = ()
    ) -> Run:
        """Build or update the lab, and verify it. `variables` and `options` go to ansible-playbook."""
        skipped = [] if verify else ["--skip-tags=verify"]
        with self._changing(Activity.BUILDING):
            variables, options = {**self._waiting("verify"), **(variables or {})}, _listed(options)
            # Options may leave the verification out.
            return self._play("site.yml", variables, [*skipped, *options], verifies=verify and not options)

    def down(self) -> Run:
        """Remove every trace of the lab. A command that holds it is ended."""
        with ExitStack() as stack:
            with suppress(Busy):  # the playbook ends the holder, as root
                stack.enter_context(self._changing(Activity.REMOVING, patience=0))
            return self.play("destroy.yml")

    @contextmanager
    def running(self) -> Iterator[Self]:
        """The lab is up and verified in the block. Afterwards it is removed, unless it was there before."""
        from router_lab.failover.faults.signals import interruptible

        folder = Layout(self.plan.name).folder
        was_there = folder.exists()
        with self, interruptible():
            try:
                try:
                    self.up()
                except Busy:
                    was_there = True  # it is another command's
                    raise
                yield self
            finally:
                if not was_there and folder.exists():
                    self.down()

    def play(
        self,
        playbook: StrPath,
        variables: Mapping[str, Any] | None = None,
        options: Sequence[str] = (),
        *,
        needs_root: bool = True,
    ) -> Run:
        """Run a playbook on the lab. A relative path starts in the lab folder. Raises PlaybookFailed."""
        return self._play(playbook, variables or {}, _listed(options), needs_root=needs_root)

    def _play(
        self,
        playbook: StrPath,
        variables: Mapping[str, Any],
        options: Sequence[str] = (),
        *,
        needs_root: bool = True,
        verifies: bool = False,
    ) -> Run:
        password = self._sudo_password() if needs_root else ""
        with started_early("router_lab.verify") if verifies else nullcontext() as verifier:
            run = play(
                Path(playbook),
                self.topology,
                variables={**variables, "lab_early_verifier": verifier},
                options=[*self._inventories, *options],
                sudo_password=password,
                listener=self._listener,
                shared=[] if verifier is None else [verifier],
            )
        run.require_passed(f"{Path(playbook).name} failed:")
        return run

    # Looking at a running lab

    def verify(self, *, failover: bool = False, variables: Mapping[str, Any] | None = None) -> Run:
        """Run the testinfra suites; with `failover`, those that break the lab too."""
        require_plain(self.topology)  # or the advice would be `up`, which cannot work either
        Access(self.plan.name).require()
        variables = {**self._waiting("verify"), **(variables or {})}
        if not failover:
            return self._play("verify.yml", variables, needs_root=False, verifies=True)
        with self._changing(Activity.BREAKING):
            return self.play("verify.yml", {**variables, "lab_verify_failover": True})

    def host(self, node: str | Node) -> Host:
        """A node as a testinfra host. Its commands run as root."""
        return self.session.hosts[self.node(node).name]

    def service(self, node: str | Node) -> str | None:
        """The systemd unit of the node's routing daemon, if it has one."""
        from router_lab.observe.daemons import UNITS

        return UNITS.get(self.node(node).daemon)

    def services(self, node: str | Node) -> list[str]:
        """All systemd units that the lab runs on the node."""
        from router_lab.host import startup
        from router_lab.topology.node_files import commands_of

        node = self.node(node)
        units = [
            "systemd-networkd.service",
            self.service(node),
            "keepalived.service" if node in self.plan.vrrp_routers else None,
            startup.UNIT if commands_of(node) else None,
        ]
        return [unit for unit in units if unit]

    def check(
        self, *checks: str, on: str | Node | Sequence[str | Node] | None = None, wait: float = 0
    ) -> None:
        """Compare the nodes with what the judge expects under the faults of the moment.

        By default it makes all checks on all nodes, once. With `wait` it tries again for that many seconds.
        Raises Mismatch, or NothingToCheck if no check had anything to compare.
        """
        __tracebackhide__ = True
        session = self.session
        nodes = session.plan.nodes.values() if on is None else map(self.node, _listed(on))
        session.check(checks, [*nodes], wait)

    def ssh_config(self) -> str:
        """An OpenSSH configuration in which each node has its own name."""
        return Access(self.plan.name).named_ssh_config(self.plan.nodes.values())

    def save(self, folder: StrPath = "") -> dict[str, Path]:
        """Write the routers' configurations where `config` and `grade` read them. Returns each router's file.

        By default they go to "configs" beside the topology. If a router does not answer, the others are saved
        and Unreachable is raised.
        """
        from router_lab.deploy import saving

        files, silent = saving.save(self.plan, Path(folder) if folder else None)
        if silent:
            raise Unreachable(f"{', '.join(silent)} did not answer, and may not be saved.")
        return {file.node: file.path for file in files}

    # Breaking it

    def fault(self, **keys: Any) -> AbstractContextManager[StepReport]:
        """Take one step of a scenario, in a `with`. The keys are a step's, and `flows`, `rate` and `strict`.

        In the block the fault holds and the network has converged. Leaving the block in any way undoes the
        fault. Raises StepFailed if the network does not converge, or misses `expect`. Blocks may be nested.
        """
        return self.session.fault(keys, self._patience)

    def why_not(self, **keys: Any) -> str | None:
        """Why this lab cannot have that fault, such as a power cut on an existing machine. None if it can."""
        return self.session.why_not(keys)

    def failover(
        self,
        *scenarios: StrPath,
        report: StrPath = "",
        random: int = 0,
        seed: int = 0,
        compare: Sequence[str] = (),
        strict: bool = False,
        baseline: StrPath = "",
        tolerance_ms: float | None = None,
        worst: int = 0,
        failures: int = 1,
        demands: StrPath = "",
        only: Sequence[str] = (),
        variables: Mapping[str, Any] | None = None,
    ) -> Report:
        """Run scenarios, or with none every single failure. One that fails raises nothing: see `passed`."""
        from router_lab.api.results import Report
        from router_lab.failover_job.request import Request
        from router_lab.report.baseline import TOLERANCE_MS
        from router_lab.report.files import JSON

        request = Request(
            self.plan,
            [os.fspath(each) for each in scenarios],
            random,
            seed,
            [*filter(None, compare.split(",") if isinstance(compare, str) else compare)],
            os.fspath(report),
            strict,
            os.fspath(baseline),
            TOLERANCE_MS if tolerance_ms is None else tolerance_ms,
            worst,
            failures,
            os.fspath(demands),
            _listed(only),
        )
        request.check()  # a mistake is told before sudo asks for a password
        stored = request.folder / JSON
        before = _stamp(stored)
        try:
            with self._changing(Activity.BREAKING):
                run = self.play(
                    "failover.yml", {**request.variables(), **self._waiting("failover"), **(variables or {})}
                )
        except PlaybookFailed as failure:
            if _stamp(stored) == before:
                raise
            run = failure.run
        except (KeyboardInterrupt, BrokenPipeError):
            with suppress(LabError):  # the next `failover` or `up` does it then
                comparison.put_back(request.plan, self._inventories, variables)
            raise
        return Report.of(json.loads(stored.read_bytes()), request.folder, run.passed, run.errors)

    # Not public

    @property
    def session(self) -> Session:
        """While a fault holds, an edit of the topology does not replace the session that must undo it."""
        from router_lab.api.session import Session

        if self._session and not self._session.depth and self._session.plan is not self.plan:
            self.close()
        self._session = self._session or Session(self.plan, self._sudo_password)
        return self._session

    @contextmanager
    def _changing(self, activity: Activity, **patience: float) -> Iterator[None]:
        """This process holds the lab, so that others are told of it and not of its Ansible."""
        if self._session and self._session.depth:
            raise LabError("this cannot be done while a fault holds. Leave the block of `fault` first.")
        with held(self.plan.name, activity, **patience):
            try:
                yield
            finally:
                self.close()
                self._loaded = None  # a plan also depends on what is built

    def _waiting(self, role: str) -> dict[str, float]:
        return {f"lab_{role}_patience": self._patience} if self._patience else {}


def _listed(given: Any) -> list[Any]:
    """A single value stands for a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _content_of(path: Path) -> bytes:
    """`load_plan` says what is wrong with a file that cannot be read, or is too large."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(MAX_BYTES + 1)
    return b""


def _stamp(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None
