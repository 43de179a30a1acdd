import asyncio
from dataclasses import replace
from types import SimpleNamespace

from router_agent.core.addresses import Address, Family
from router_agent.core.engine import Datagram
from router_agent.core.settings import Config
from router_agent.linux.message_port import MessagePort


def test_the_counters_go_on_when_a_reload_changes_the_port():
    async def counters():
        router = SimpleNamespace(config=Config())
        port = MessagePort(router, print)
        on_no_interface = Datagram("", Address.parse("10.0.0.1"), Address.parse("10.0.0.2"), b"")
        port.sockets[Family.IPV4].send(on_no_interface)
        router.config = replace(router.config, listen_port=router.config.listen_port + 1)
        port.configure()
        return port.counters()

    assert asyncio.run(counters()) == {"packets_sent": 0, "packets_received": 0, "send_errors": 1}
