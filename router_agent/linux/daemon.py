"""The process: start, signals, reload, exit."""

import asyncio
import contextlib
import gc
import re
import resource
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from router_agent.config import Config, ConfigError, Problem
from router_agent.config.source import ConfigSource
from router_agent.control.registry import Refusal
from router_agent.control.server import ControlServer
from router_agent.core.addresses import Family, dotted
from router_agent.core.router import Router
from router_agent.linux import systemd
from router_agent.linux.adapter import Adapter
from router_agent.linux.identity import unreachable_neighbors
from router_agent.linux.log import logger
from router_agent.linux.monitor import KernelMonitor
from router_agent.linux.netlink import RouteSocket
from router_agent.linux.state import StateError, StoredState
from router_agent.protocols.registry import PROTOCOLS

_CAPABILITIES = {"CAP_NET_ADMIN": 12, "CAP_NET_RAW": 13}
_KEEPS_DEAD_LINKS = "the kernel may keep using a link that has lost carrier"
_WANTED_SYSCTLS = {
    Family.IPV4: {
        "net.ipv4.ip_forward": "this machine forwards no packets",
        "net.ipv4.conf.all.ignore_routes_with_linkdown": _KEEPS_DEAD_LINKS,
    },
    Family.IPV6: {
        "net.ipv6.conf.all.forwarding": "this machine forwards no IPv6 packets",
        "net.ipv6.conf.all.ignore_routes_with_linkdown": _KEEPS_DEAD_LINKS,
        "net.ipv6.conf.all.keep_addr_on_down": "an interface loses its IPv6 addresses when it is shut",
    },
}
_LOW_PORTS, _LOW_PORT_CAPABILITY = range(1, 1024), {"CAP_NET_BIND_SERVICE": 10}
_FIXED_WHILE_RUNNING = ("protocol", "state_dir")
_LONGEST_STOP = 15.0  # seconds; an engine is done well before
_MOST_COLLECTED = 100_000  # objects


class CannotStart(Exception):
    """Something that the agent needs of the system is missing. Nothing was changed."""


def run(source: ConfigSource) -> int:
    """Route until a signal says to stop. Returns the exit status. Raises `ConfigError` or `CannotStart`."""
    sys.path_importer_cache.clear()  # the listings of the libraries' folders, which take 0.15 MB
    re.purge()
    gc.collect()  # the engines' modules are yet to come, and fill the room
    gc.freeze()  # modules live for ever: no collection need look at them
    return asyncio.run(_serve(source))


async def _serve(source: ConfigSource) -> int:
    with contextlib.ExitStack() as resources:
        routes = resources.enter_context(contextlib.closing(RouteSocket()))
        monitor = KernelMonitor(routes.port)
        await monitor.open()
        resources.callback(monitor.close)
        daemon = Daemon(source, resources, routes, monitor)
        if Family.IPV6 in daemon.adapter.config.families:
            await monitor.add_ipv6()
        return await daemon.serve()


class Daemon:
    def __init__(
        self,
        source: ConfigSource,
        resources: contextlib.ExitStack,
        routes: RouteSocket,
        monitor: KernelMonitor,
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._source, self._kernel = source, monitor.state
        self._exit: asyncio.Future[int] = self._loop.create_future()
        self._loop.set_exception_handler(self._crashed)
        threading.excepthook = self._thread_crashed
        self._loop.add_signal_handler(signal.SIGHUP, self._hung_up)
        for ending in (signal.SIGTERM, signal.SIGINT):
            self._loop.add_signal_handler(ending, self._end, 0)

        config = self._load()
        _check_capabilities(config)
        _raise_file_limit()
        with _as_cannot_start():
            state = StoredState(Path(config.state_dir), Path(f"{config.control.socket}.state"))
            self._control = resources.enter_context(contextlib.closing(ControlServer(self)))
            with self._control.listening(config.control):
                self.adapter = Adapter(config, state, routes, monitor)
            self.adapter.messages.deliver = self._control.feed.message_arrived
            resources.callback(lambda: state.close(self.adapter.router.crypto_sequence))
            resources.callback(self.adapter.close)

    async def serve(self) -> int:
        with _as_cannot_start():
            self.adapter.open()
        config = self.adapter.router.config
        router_id = dotted(config.router_id) if config.router_id else "to be taken from the first address"
        logger.info(
            "%s starts %s, router id %s", config.name, " and ".join(self.adapter.router.instances), router_id
        )
        for name in (i.name for i in config.interfaces if i.name not in self._kernel.links):
            logger.warning("%s does not exist, and will join when it appears", name)
        _warn_of_sysctls(config)
        self.adapter.start()
        _shorten_pauses(has_large_tables=bool(config.bgp))
        systemd.notify("READY=1")
        status = await self._exit
        systemd.notify("STOPPING=1")
        if status == 0:  # after a crash the routes stay and forward, for the next run to adopt
            logger.info("stopping")
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.adapter.stop(), _LONGEST_STOP)
            self.adapter.clear()
            await self.adapter.catch_up()
        return status

    def start(self) -> None:
        self._refuse_if_ending()
        self.adapter.start()

    def reload(self) -> None:
        """Apply the file again, all of it or nothing. Raises `Refusal`."""
        self._refuse_if_ending()
        try:
            config = self._load(self.adapter.router)
            with _as_cannot_start(), self._control.listening(config.control):
                self.adapter.configure(config)
        except (ConfigError, CannotStart) as error:
            for line in str(error).splitlines():
                logger.error("%s", line)
            logger.error("reload refused: the old settings stay")
            raise Refusal(f"{error}\nThe old settings stay.") from None
        logger.info("reloaded")

    def _load(self, running: Router | None = None) -> Config:
        def check(config: Config) -> list[Problem]:
            problems = list(_needing_a_restart(config, running)) if running else []
            return problems + unreachable_neighbors(config, self._kernel.links)

        return self._source.load(check, lambda place, warning: logger.warning("%s: %s", place, warning))

    def _refuse_if_ending(self) -> None:
        if self._exit.done():
            raise Refusal("The agent is exiting.")

    def _hung_up(self) -> None:
        with contextlib.suppress(Refusal):
            self.reload()

    def _end(self, status: int) -> None:
        if not self._exit.done():
            self._exit.set_result(status)

    def _crashed(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        """A bug may have left the router half changed, so a fresh start is safer than going on."""
        logger.error("internal error: %s", context["message"], exc_info=context.get("exception"))
        if "handle" in context:  # a callback of the router's, and not a control client's connection
            self._end(1)

    def _thread_crashed(self, crash: threading.ExceptHookArgs) -> None:
        logger.error("internal error in a thread", exc_info=crash.exc_value)
        self._loop.call_soon_threadsafe(self._end, 1)


def _needing_a_restart(config: Config, running: Router) -> Iterator[Problem]:
    """What a reload cannot apply. A router gets its engines when it is built."""
    for key in _FIXED_WHILE_RUNNING:
        if getattr(config, key) != getattr(running.config, key):
            yield Problem((key,), "changes only with a restart")
    if set(config.families) != set(running.config.families):
        yield Problem(("families",), "changes only with a restart")
    if bool(config.bgp) != bool(running.config.bgp):
        yield Problem(("bgp",), "is added or removed only with a restart")
    for index, interface in enumerate(config.interfaces):
        if interface.protocol and interface.protocol not in (
            i.config.protocol for i in running.instances.values()
        ):
            yield Problem(
                ("interfaces", index, "protocol"), f"{interface.protocol} starts only with a restart"
            )


@contextlib.contextmanager
def _as_cannot_start() -> Iterator[None]:
    try:
        yield
    except StateError as error:
        raise CannotStart(str(error)) from None
    except OSError as error:
        raise CannotStart(error.strerror or str(error)) from None


def _check_capabilities(config: Config) -> None:
    has_low_port = any(PROTOCOLS[name].transport.port in _LOW_PORTS for name in config.protocols)
    needed = _CAPABILITIES | (_LOW_PORT_CAPABILITY if has_low_port else {})
    status = Path("/proc/self/status").read_text(errors="replace")
    effective = int(status.partition("\nCapEff:")[2].split()[0], 16)
    if missing := [name for name, bit in needed.items() if not effective >> bit & 1]:
        raise CannotStart(f"routing needs {' and '.join(missing)}: run as root, or grant that")


def _warn_of_sysctls(config: Config) -> None:
    for name, consequence in (each for family in config.families for each in _WANTED_SYSCTLS[family].items()):
        with contextlib.suppress(OSError):
            if Path("/proc/sys", *name.split(".")).read_text().strip() == "0":
                logger.warning("%s is 0: %s", name, consequence)


def _raise_file_limit() -> None:
    """Each interface takes a socket or two."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 16384)), hard))


def _shorten_pauses(*, has_large_tables: bool) -> None:
    """A garbage collection stops every thread, BFD's too, so each must be short."""
    gc.collect()  # the first dumps of the kernel's state left cycles
    gc.freeze()  # the settings and the engines' modules stay too
    gc.set_threshold(10_000, 10, 50)  # routes and packets hold no cycles, so collecting often finds nothing
    gc.enable()
    if has_large_tables:
        gc.callbacks.append(_freeze_large_tables)


def _freeze_large_tables(phase: str, collection: dict[str, int]) -> None:
    """Looking through a million routes would take a second. A frozen route is still freed when it goes."""
    if phase == "stop" and collection["generation"] and len(gc.get_objects(2)) > _MOST_COLLECTED:
        gc.freeze()
