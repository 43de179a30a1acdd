"""A switch loses its power and comes back. The routers that it had elect as soon as all are heard again."""

from dataclasses import replace
from itertools import permutations
from random import Random

import pytest

from router_agent.core.settings import OspfSettings
from router_agent.simulation import Impairment, Simulation
from tests.unit.ospf.stories import IPV4, IPV6, offices, watch_for_loss

ROUTERS = ("R1", "R2", "R3", "R4")
PAIRS = list(permutations(ROUTERS, 2))
USUAL_OFFICES = {"R1": "DROther", "R2": "DROther", "R3": "Backup", "R4": "DR"}

pytestmark = pytest.mark.parametrize("settings", [IPV4, IPV6], ids=["v2", "v3"])


def switched(settings, **options):
    return Simulation.lan(*ROUTERS, settings=settings, detection_time=0.15, **options)


def set_ports(lan, names, *, on, gap=0):
    for name in names:
        lan.shut(lan[name].ports["eth1"], is_shut=not on)
        if gap:
            lan.run(gap)


def time_to_forward(lan, pairs=PAIRS):
    """Until every pair's traffic goes straight across the switch."""
    return lan.run_until(lambda: all(lan.path(*pair) == list(pair) for pair in pairs))


@pytest.mark.parametrize("seconds_off", [0.02, 2, 60])
@pytest.mark.parametrize("timers", [IPV4.ospf, OspfSettings()], ids=["lab", "standard"])
def test_it_forwards_again_without_the_wait(settings, timers, seconds_off):
    lan = switched(replace(settings, ospf=timers)).converged()
    set_ports(lan, ROUTERS, on=False)
    set_ports(lan.run(seconds_off), ROUTERS, on=True)
    assert time_to_forward(lan) < 0.2
    assert offices(lan.converged()) == USUAL_OFFICES


@pytest.mark.parametrize("seed", range(4))
def test_traffic_leaves_its_detour_within_a_second_and_loses_nothing(settings, seed):
    lan = switched(settings, seed=seed, impairment=Impairment(jitter=0.002))
    for name in ROUTERS:
        lan.connect(name, "Detour", cost=100)
    set_ports(lan.converged(), ROUTERS, on=False)
    losses = watch_for_loss(lan.run([1.5, 10][seed % 2]), PAIRS)
    set_ports(lan, Random(seed).sample(ROUTERS, 4), on=True, gap=0.001)
    assert time_to_forward(lan) < 0.8
    assert offices(lan.converged()) == {**USUAL_OFFICES, "Detour": "Point-to-point"}
    assert losses == []


@pytest.mark.parametrize("seed", range(4))
def test_priority_decides_in_whatever_order_the_ports_fail_and_return(settings, seed):
    lan, random = switched(settings), Random(seed)
    lan.reconfigure_port(lan["R1"].ports["eth1"], priority=9)
    lan.reconfigure_port(lan["R4"].ports["eth1"], priority=0)
    set_ports(lan.converged(), random.sample(ROUTERS, 4), on=False, gap=0.5)
    *early, last = random.sample(ROUTERS, 4)
    set_ports(lan.run(10), early, on=True, gap=0.5)
    set_ports(lan, [last], on=True)
    assert time_to_forward(lan) < 0.2
    assert offices(lan.converged()) == {"R1": "DR", "R2": "DROther", "R3": "Backup", "R4": "DROther"}


def test_the_first_hellos_may_be_lost(settings):
    lan = switched(replace(settings, ospf=OspfSettings())).converged()
    set_ports(lan, ROUTERS, on=False)
    lan.run(3).silence(*ROUTERS)
    set_ports(lan, ROUTERS, on=True)
    lan.run(0.1).restore()
    assert time_to_forward(lan) < 0.2


def test_a_designated_router_that_is_slow_to_answer_is_not_displaced(settings):
    lan = switched(settings).converged()
    set_ports(lan, ROUTERS[1:], on=False)
    assert offices(lan.converged())["R1"] == "DR"
    lan.drops = lambda sent: sent.sender == "R1"  # as FRR, which answers only with its next hello
    set_ports(lan, ROUTERS[1:], on=True)
    lan.run(2).drops = lambda sent: False
    roles = offices(lan.converged())
    assert [name for name in roles if roles[name] == "DR"] == ["R1"]


def test_routers_that_took_office_meanwhile_are_waited_for(settings):
    lan = switched(settings)
    lan.reconfigure_port(lan["R1"].ports["eth1"], priority=9)
    lan.reconfigure_port(lan["R2"].ports["eth1"], priority=0)
    set_ports(lan, ["R3", "R4"], on=False)
    set_ports(lan.converged(), ["R1"], on=False)
    set_ports(lan.converged(), ["R3", "R4"], on=True)
    assert offices(lan.converged())["R4"] == "DR"
    lan.drops = lambda sent: sent.sender in ("R3", "R4") and sent.datagram.interface == "eth1"
    set_ports(lan, ["R1"], on=True)
    assert offices(lan.run(0.5))["R1"] == "Waiting"
    lan.drops = lambda sent: False
    assert offices(lan.converged()) == USUAL_OFFICES


def test_a_router_that_returns_alone_displaces_nobody(settings):
    lan = switched(settings).converged()
    set_ports(lan, ["R4"], on=False)
    before = offices(lan.converged())
    set_ports(lan, ["R4"], on=True)
    assert offices(lan.converged()) == {**before, "R4": "DROther"}


@pytest.mark.parametrize(("died_before", "waits"), [(True, 0), (False, 4)])
def test_a_dead_router_is_waited_for_only_if_it_was_there_when_the_switch_failed(
    settings, died_before, waits
):
    lan = switched(settings).converged()
    if died_before:
        lan.crash("R4")
    set_ports(lan.run(10), ROUTERS, on=False)
    if not died_before:
        lan.run(1).crash("R4")
    set_ports(lan.run(10), ROUTERS, on=True)
    assert time_to_forward(lan, list(permutations(ROUTERS[:3], 2))) == pytest.approx(waits, abs=0.2)
