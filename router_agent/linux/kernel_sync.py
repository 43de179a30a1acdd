"""Takes what changed in the kernel to those whom it concerns: the router, and the table of our routes."""

import time
from collections.abc import Callable

from router_agent.core import load
from router_agent.core.engine import Link
from router_agent.core.router import Router
from router_agent.core.settings import Redistribute
from router_agent.linux import devices
from router_agent.linux.kernel_state import KernelChanges
from router_agent.linux.kernel_table import KernelTable
from router_agent.linux.monitor import KernelMonitor
from router_agent.linux.timer import Timer


class KernelSync:
    def __init__(
        self,
        router: Router,
        monitor: KernelMonitor,
        table: KernelTable,
        links_changed: Callable[[list[Link]], None],
        run: Callable[[], None],
    ) -> None:
        """`run` carries out the router's outputs."""
        self._router, self._monitor, self._table = router, monitor, table
        self._links_changed, self._run = links_changed, run
        self._traffic_timer, self._static_timer = Timer(self._count_traffic), Timer(self._tell_static)
        self._static_rests_until = 0.0

    def open(self) -> None:
        everything = self._monitor.follow(self._take, self._table.dump_begins)
        self._table.adopt(everything.all_routes or ())
        self._take(everything)
        self._count_traffic()

    def settings_changed(self) -> None:
        self._static_may_have_changed()
        if self._traffic_timer.when is None:
            self._count_traffic()

    def close(self) -> None:
        self._traffic_timer.set(None)
        self._static_timer.set(None)

    def _take(self, changes: KernelChanges) -> None:
        self._table.others_changed(changes.routes)
        if changes.all_routes is not None:
            self._table.reconcile(changes.all_routes)
        if changes.links:
            self._links_changed(changes.links)
            self._table.links_changed()
        if changes.links or changes.routes or changes.all_routes is not None:
            self._static_may_have_changed()
            self._run()

    def _static_may_have_changed(self) -> None:
        config = self._router.config
        offers_any = config.follows_own_default or Redistribute.STATIC in config.redistributed
        if offers_any or config.bgp or config.has_tunnels:
            self._static_timer.set(self._static_rests_until)

    def _tell_static(self) -> None:
        """This takes as long as the table is, so it gets at most a quarter of the time."""
        began = time.monotonic()
        kernel = self._monitor.state
        plain, floating = kernel.static_prefixes(floating=False), kernel.static_prefixes(floating=True)
        next_hops = kernel.static_next_hops() if self._router.config.bgp else None  # only BGP follows them
        self._router.static_changed(plain, began, floating, next_hops)
        self._static_rests_until = began + 4 * (time.monotonic() - began)
        self._run()

    def _count_traffic(self) -> None:
        if self._router.links.meters:
            self._traffic_timer.set_within(load.SAMPLE_INTERVAL)
            self._router.traffic_counted(devices.sent_bytes(), time.monotonic())
            self._run()
