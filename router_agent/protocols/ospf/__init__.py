"""OSPF, versions 2 and 3. A bare section number, such as §13.1, is one of RFC 2328.

What differs between the versions:
    version.py         the questions that the shared code asks
    v2/, v3/           the answers, with the codecs. A router loads only those that it runs.

On the wire, with no behaviour:
    packet.py          the five packets (§A.3)
    lsa.py             an instance of an LSA, and what its body can say (§12.1, RFC 5642)
    checksum.py        the checksums of both

State:
    constants.py       the RFC's constants (§B), our timing and our limits
    timers.py          timers on the caller's clock
    instance.py        the router as a whole (§5)
    area.py            an area (§6)
    states.py          both state machines, as tables (§9.3, §10.3)
    interface.py       an interface (§9)
    interface_table.py the interfaces of each link: on a broadcast link, one for each subnet
    virtual_link.py    an interface of the backbone that crosses another area (§15)
    neighbor.py        a neighbour (§10)
    lsdb.py            a link state database, and ageing (§12.2, §14)

Talking to neighbours:
    engine.py          what the driver calls
    reception.py       the checks on every packet (§8.2)
    refusals.py        why a packet or a neighbour was turned away
    transmission.py    sending, bundling and pacing (§8.1)
    hello.py           finding neighbours (§9.5, §10.5)
    election.py        the designated router and its backup (§9.4)
    waiting.py         how long an interface listens before it elects them (§9.1)
    exchange.py        bringing two databases into step (§10.6 to §10.9)
    flooding.py        keeping them so (§13)
    retransmission.py  until each LSA is acknowledged (§13.6, §13.7)
    advertisements.py  what this router advertises (§12.4)
    links.py           each interface's part in that (§12.4.1)
    origination.py     when it does so: sequence numbers, refresh, flushing (§12.4, §13.4, §14.1)
    nssa.py            not-so-stubby areas, and their translator (RFC 3101)
    names.py           what the other routers are called (RFC 5642)
    lifecycle.py       joining and leaving the network without loss (RFC 6987)

From the database to routes:
    scheduling.py      when to calculate (RFC 8405, RFC 6976)
    graph.py           an area's LSAs as vertices and edges (§2.1)
    spf.py             Dijkstra's algorithm (§16.1)
    paths.py           intra-area and inter-area routes, and area ranges (§16.1 to §16.3)
    externals.py       external routes (§16.4)
    alternates.py      loop-free alternates (RFC 5286)
    routing.py         the routing table, and its differences (§11, §16)

Backups through tunnels, loaded only where they are on:
    protection.py      what the files above call
    tunnel_ends.py     who ends tunnels (RFC 7770)
    repairs.py         which backup each route gets
    detours.py         the tunnels round one failure (RFC 7490)
    turns.py           which link has failed, and in which order the routers leave it (RFC 6976)
    transition.py      keeping the old routes and the repairs until our turn (RFC 8333)
    border_turns.py    the turns of the other areas, which see only new summaries

view.py is what `routerctl` shows of all this.
"""

from router_agent.protocols.ospf.engine import OspfEngine

__all__ = ["OspfEngine"]
