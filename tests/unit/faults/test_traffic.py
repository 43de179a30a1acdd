import pytest

from router_lab.observe.traffic import report_seconds
from router_lab.scenarios import Flow


def ring_of(nodes):
    return [Flow(f"R{each}", f"R{(each + 1) % nodes}") for each in range(nodes)]


def test_a_few_probes_report_promptly():
    assert report_seconds(ring_of(3), 1000) == 0.05


@pytest.mark.parametrize(("nodes", "rate"), [(22, 109), (50, 120), (120, 100)])
def test_many_probes_together_report_about_as_often_as_a_few(nodes, rate):
    assert nodes / report_seconds(ring_of(nodes), rate) <= 120


def test_a_fast_flow_is_read_before_its_socket_fills():
    assert report_seconds(ring_of(50), 1000) * 1000 <= 100
