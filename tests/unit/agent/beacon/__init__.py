"""A toy protocol that tests the recipe: each router tells its neighbours its id, and routes to theirs."""

from router_agent.core.addresses import Address, Prefix, RouterId
from router_agent.core.engine import Datagram, NextHop, Route
from router_agent.protocols.periodic import PeriodicEngine


class BeaconEngine(PeriodicEngine):
    GROUP = Address.parse("224.0.0.254")

    def reset(self):
        self.ids, self.round_at = {}, 0.0

    def cost_of(self, link):
        return 1

    def interfaces_changed(self, joined):
        self.round_at = self.now

    def withdraw_source(self, interface, source):
        """It leaves without a word."""

    def is_neighbors_address(self, sender):
        return False

    def process(self, datagram, sender):
        self.neighbor_heard(sender)
        self.ids[sender] = address = Address.from_packed(datagram.payload)
        hop = NextHop.recursive(sender.address)  # the RIB finds the interface
        self.publish([(Prefix.host(address), Route(Prefix.host(address), 1, "beacon", (hop,)))])

    def neighbor_removed(self, peer, *, path_failed):
        self.publish([(Prefix.host(self.ids.pop(peer)), None)])

    def next_work(self):
        return self.round_at

    def work(self):
        if self.now >= self.round_at:
            self.round_at = self.now + self.interval
            for name, (source, *_) in self.sources.items():
                self.emit(Datagram(name, source.address, self.GROUP, self.config.router_id.to_bytes(4)))

    def describe(self, peer):
        return None, RouterId(int(self.ids[peer]))

    def names(self):
        return {}

    def database(self):
        return []
