"""The words in which the OSPF tests tell their stories."""

from dataclasses import replace

from router_agent.core.addresses import Family, dotted
from router_agent.core.engine import Datagram
from router_agent.core.settings import Key, ProtectionSettings, SecurityMode, SecuritySettings
from router_agent.protocols.ospf.constants import INITIAL_SEQUENCE, MAX_AGE
from router_agent.protocols.ospf.lsa import OPTION_EXTERNAL
from router_agent.protocols.ospf.packet import Update
from router_agent.protocols.ospf.v2.lsa import encode_lsa
from router_agent.protocols.ospf.v2.packet import ALL_SPF_ROUTERS, decode_header, decode_packet, encode_packet
from router_agent.simulation.simulation import LAB_SETTINGS

IPV4 = LAB_SETTINGS
IPV6 = replace(LAB_SETTINGS, families=(Family.IPV6,))
BOTH = replace(LAB_SETTINGS, families=tuple(Family))


def states(network, name):
    """The state of each of a router's neighbours, by name."""
    names = {node.config.router_id: node.name for node in network.nodes.values()}
    return {names.get(n.router_id, dotted(n.router_id)): n.state for n in network[name].engine.neighbors()}


def offices(network, interface="eth1"):
    running = [node for node in network.nodes.values() if node.router and interface in node.ports]
    return {n.name: row.state for n in running for row in n.engine.interfaces() if row.name == interface}


def lsas(network, name, lsa_type, of=None):
    """The live LSAs of one type that a router holds, or only those that another originated."""
    rows = [row for row in network[name].engine.database() if row.type == lsa_type and row.age < MAX_AGE]
    return [row for row in rows if of is None or row.advertising_router == network[of].config.router_id]


def counter(network, name, what):
    return network[name].engine.counters().get(what, 0)


def route(network, source, destination):
    """To a router's loopback, in its first family."""
    config = network[destination].config
    if Family.IPV4 not in config.families:
        return network[source].routes.get(network[destination].ports["lo"].link.addresses[0].host)
    return network[source].route(f"{dotted(config.router_id)}/32")


def set_ospf(network, name, **settings):
    network.reconfigure(name, ospf=replace(network[name].config.ospf, **settings))


def keys(mode, **secrets):
    """keys("md5", k1=b"…", k2=b"…"): the first one signs."""
    return SecuritySettings(
        SecurityMode(mode), tuple(Key(int(k[1:]), secret) for k, secret in secrets.items())
    )


def packet_of(transmission):
    payload = transmission.datagram.payload
    return decode_packet(decode_header(payload), payload)


def inject(network, sender, receiver, packet):
    """Hand `receiver` a packet, or any bytes, as if from its neighbour `sender`."""
    segment = network.segment(sender, receiver)
    if not isinstance(packet, bytes):
        packet = encode_packet(packet, network[sender].config.router_id, 0)
    network.deliver(segment[receiver], Datagram("", segment[sender].address, ALL_SPF_ROUTERS, packet))


def inject_lsa(network, sender, receiver, key, body, sequence=INITIAL_SEQUENCE, age=1):
    inject(network, sender, receiver, Update([encode_lsa(key, sequence, OPTION_EXTERNAL, body, age)]))


def watch_for_loss(network, pairs):
    """A list that gains an entry at every instant when traffic between one of the pairs would be lost."""
    losses = []

    def check():
        losses.extend((network.now, network.journeys(*pair)) for pair in pairs if not network.reaches(*pair))

    network.on_routes.append(check)
    return losses


def outside(settings):
    """A prefix to redistribute, and an address in it."""
    is_ipv6 = settings.families == (Family.IPV6,)
    return ("2001:db8:e::/48", "2001:db8:e::1") if is_ipv6 else ("172.16.0.0/16", "172.16.0.1")


def with_tunnels(settings):
    return replace(settings, protection=ProtectionSettings(tunnels=True))


def cut_and_watch(network, port, pairs):
    """Shut a port, and return the list of `watch_for_loss`. It begins before any agent has calculated."""
    network.shut(port)
    lost = [(network.now, network.journeys(*pair)) for pair in pairs if not network.reaches(*pair)]
    losses = watch_for_loss(network, pairs)
    losses += lost
    return losses
