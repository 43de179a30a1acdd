"""Electing a network's designated router and its backup (§9.4)."""

from collections.abc import Sequence
from typing import NamedTuple

from router_agent.core.addresses import NO_ADDRESS, Address, RouterId


class Candidate(NamedTuple):
    """A router on the network, and the roles that its hellos declare. Of two, the greater wins."""

    priority: int
    router_id: RouterId
    address: Address  # in version 3, the router id again
    dr: Address
    bdr: Address


def elect(own: Candidate, others: Sequence[Candidate]) -> tuple[Address, Address]:
    """The addresses of the designated router and of its backup. 0.0.0.0 is nobody."""
    dr, bdr = _vote([own, *others])
    was = (own.dr == own.address, own.bdr == own.address)
    if (dr == own.address, bdr == own.address) != was:  # step 4, so that nobody is both
        dr, bdr = _vote([own._replace(dr=dr, bdr=bdr), *others])
    return dr, bdr


def _vote(routers: Sequence[Candidate]) -> tuple[Address, Address]:
    """Steps 2 and 3. A router keeps the role that it declares, so a new router changes nothing."""
    eligible = [router for router in routers if router.priority > 0]
    declared = [router for router in eligible if router.dr == router.address]
    rest = [router for router in eligible if router.dr != router.address]
    backups = [router for router in rest if router.bdr == router.address] or rest
    bdr = max(backups).address if backups else NO_ADDRESS
    return (max(declared).address if declared else bdr), bdr
