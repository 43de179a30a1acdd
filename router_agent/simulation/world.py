"""Virtual time: it wakes each process at its deadline, and carries packets between processes."""

import heapq
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count
from random import Random
from typing import NamedTuple

from router_agent.core.engine import Datagram
from router_agent.simulation.forwarding import Fate, passages
from router_agent.simulation.kernel import prefixes_covering
from router_agent.simulation.node import BFD, ROUTING, Node, Process
from router_agent.simulation.segment import Impairment, Port

TICK_TIME = 0.00001

_datagram = partial(tuple.__new__, Datagram)  # from all its fields, in half the time of the constructor


class Transmission(NamedTuple):
    time: float
    sender: str
    datagram: Datagram
    service: str


class World:
    def __init__(self, seed: int, impairment: Impairment) -> None:
        self.now = 0.0
        self.random = Random(seed)
        self.impairment = impairment  # of every segment that has none of its own
        # The seconds that a process takes to come back for work that is due at once.
        self.reaction_time: Callable[[], float] = lambda: TICK_TIME
        self.packets_sent = self.bytes_sent = 0
        self.on_packet: list[Callable[[Transmission], None]] = []
        self.drops: Callable[[Transmission], bool] | None = None
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()

    def after(self, delay: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (self.now + delay, next(self._order), action))

    def advance(self, until: float, condition: Callable[[], object] | None = None) -> bool:
        """Run to a time, or until a condition holds. Returns whether it does."""
        events = self._events
        while not (condition and condition()):
            if not events or events[0][0] > until:
                self.now = until
                return False
            time, _, action = heapq.heappop(events)
            if time > self.now:  # an event is late if the clock was set forward, to stall the host
                self.now = time
            action()
        return True

    def serve(self, process: Process) -> None:
        """After any input: carry out a process's outputs, and set its alarm.

        Packets that leave one interface in a row travel as one event, since gossip sends a thousand.
        """
        ports = process.node.ports
        burst: list[Datagram] = []
        for output in process.program.outputs():
            if type(output) is not Datagram:
                process.carry_out(output)
            elif burst and burst[0].interface != output.interface:
                self.send(ports[burst[0].interface], burst, process.service)
                burst = [output]
            else:
                burst.append(output)
        if burst:
            self.send(ports[burst[0].interface], burst, process.service)
        deadline, alarm = process.program.deadline(), process.wakes_at
        if deadline is not None and (alarm is None or deadline < alarm):
            deadline = max(deadline, self.now + self.reaction_time())
            if alarm is None or deadline < alarm:
                process.wakes_at = deadline
                wake: Callable[[], None] = partial(self._wake, process, deadline)
                heapq.heappush(self._events, (deadline, next(self._order), wake))

    def deliver(self, port: Port, *datagrams: Datagram, service: str = ROUTING) -> None:
        self._deliver(port, datagrams, service)

    def _deliver(self, port: Port, datagrams: Iterable[Datagram], service: str) -> None:
        process, name, groups = port.node.processes.get(service), port.link.name, port.groups
        if service == BFD:  # its socket is on every interface
            groups = groups or frozenset()
        if process is None or groups is None or port.node.is_frozen or not port.has_carrier:
            return
        receive, now = process.program.receive, self.now
        for _, source, destination, payload, ttl, udp_port, protocol in datagrams:
            if (
                destination in groups
                or port.link.has(destination)
                or (1 < ttl < 255 and port.node.has(destination))
            ):
                receive(_datagram((name, source, destination, payload, ttl, udp_port, protocol)), now)
        self.serve(process)

    def impairment_between(self, sender: Port, receiver: Port) -> Impairment:
        return (sender.segment and sender.segment.impairment) or self.impairment

    def _wake(self, process: Process, alarm: float) -> None:
        if process.wakes_at == alarm:
            process.wakes_at = None
            if not process.node.is_frozen:
                process.program.tick(self.now)
                self.serve(process)

    def send(self, port: Port, datagrams: list[Datagram], service: str = ROUTING) -> None:
        self.packets_sent += len(datagrams)
        has_routed = False
        for datagram in datagrams:
            self.bytes_sent += len(datagram.payload)
            has_routed |= datagram.ttl > 1 and datagram.is_routed
        if self.on_packet or self.drops:
            datagrams = self._observed(port, datagrams, service)
        if has_routed:
            for datagram in datagrams:
                if datagram.is_routed:
                    self._forward(port.node, datagram, service, port.link.name)
            datagrams = [each for each in datagrams if not each.is_routed]
        receivers = port.reach()
        stay_together = len(datagrams) == 1 or all(
            self.impairment_between(port, receiver).only_delays for receiver in receivers
        )
        for burst in [datagrams] if stay_together else [[each] for each in datagrams]:
            for receiver in receivers:
                for delay in self.impairment_between(port, receiver).delays(self.random):
                    self.after(delay, partial(self._deliver, receiver, burst, service))

    def _forward(self, node: Node, datagram: Datagram, service: str, only_by: str | None = None) -> None:
        """Take a packet one hop on. Its sender's socket is bound to one interface."""
        _, hops = node.kernel.lookup(prefixes_covering(datagram.destination)) or (None, ())
        if hop := next((hop for hop in hops if only_by in (None, hop.interface)), None):
            links, fate = next(passages(node, hop, datagram.destination))
            if fate is Fate.DELIVERED:
                delays = [0.0]
                for link in links:
                    impairment = self.impairment_between(*link)
                    delays = [before + more for before in delays for more in impairment.delays(self.random)]
                for delay in delays:
                    self.after(delay, partial(self._arrive, links[-1][1], datagram, service))

    def _arrive(self, port: Port, datagram: Datagram, service: str) -> None:
        if port.node.has(datagram.destination):
            self.deliver(port, datagram, service=service)
        elif port.node.is_on and datagram.ttl > 1:
            self._forward(port.node, datagram._replace(ttl=datagram.ttl - 1), service)

    def _observed(self, port: Port, datagrams: list[Datagram], service: str) -> list[Datagram]:
        """Show packets to the observers. Returns those that are not dropped."""
        passed = []
        for datagram in datagrams:
            transmission = Transmission(self.now, port.node.name, datagram, service)
            for observer in self.on_packet:
                observer(transmission)
            if not (self.drops and self.drops(transmission)):
                passed.append(datagram)
        return passed
