"""The VXLAN-GPE device, which both sends and ends every tunnel. A route says where a packet's tunnel ends."""

import errno
import socket
from pathlib import Path

from pyroute2 import AsyncIPRoute
from pyroute2.netlink import NLM_F_ACK, NLM_F_REQUEST, nla, nlmsg, rtnl
from pyroute2.netlink.nlsocket import NetlinkRequest
from pyroute2.netlink.rtnl.ifinfmsg import ifinfmsg

from router_agent.core.tunnels import TUNNEL_DEVICE, TUNNEL_PORT
from router_agent.linux.netlink import answer_to

# Any packet that reached the router fits. In IPv4 the outer packet is fragmented for the link that it takes.
MTU = 9216
_DRIVER = "vxlan"
_OUR_GROUP = TUNNEL_PORT  # tells our device from someone else's of the same name
_LOOSE, _NO_ADDRESS, _HOST_SCOPE = 2, 1, 254
_UNSEEN_ADDRESS = "127.47.90.1"


class _Settings(nlmsg):  # type: ignore[misc]
    """A link's IPv4 settings as Linux takes them. pyroute2 knows only the form in which it gives them."""

    fields = ifinfmsg.fields
    nla_map = ((3, "NAME", "asciiz"), (26, "BY_FAMILY", "Families"))

    class Families(nla):  # type: ignore[misc]
        nla_map = ((socket.AF_INET.value, "IPV4", "Ipv4"),)

        class Ipv4(nla):  # type: ignore[misc]
            nla_map = ((1, "VALUES", "Values"),)

            class Values(nla):  # type: ignore[misc]
                nla_map = (
                    (1, "FORWARDING", "uint32"),
                    (8, "RP_FILTER", "uint32"),
                    (23, "ACCEPT_LOCAL", "uint32"),
                )


class TunnelDevice:
    """Its methods raise NetlinkError or OSError."""

    def __init__(self, netlink: AsyncIPRoute) -> None:
        self._netlink = netlink

    async def is_ours(self) -> bool:
        """Whether it exists, and an agent made it."""
        links = await answer_to(self._netlink.link("get", ifname=TUNNEL_DEVICE), unless=(errno.ENODEV,))
        return any(link.get_attr("IFLA_GROUP") == _OUR_GROUP for link in links or ())

    async def create_if_missing(self) -> None:
        """A new one accepts nothing until it is brought up."""
        if await self.is_ours():
            return
        await self._netlink.link(
            "add",
            ifname=TUNNEL_DEVICE,
            group=_OUR_GROUP,
            kind=_DRIVER,
            vxlan_collect_metadata=1,
            vxlan_gpe=True,  # carries IP packets, where plain VXLAN would need MAC addresses
            vxlan_learning=0,
            vxlan_port=TUNNEL_PORT,
            vxlan_udp_zero_csum6_rx=1,  # IPv6 routes send none (RFC 6935)
        )

    async def bring_up(self) -> None:
        filters = Path("/proc/sys/net/ipv4/conf/all/rp_filter").read_text().strip() != "0"
        # No route leads back into a tunnel, and a forced last hop may bring us a packet that we sent.
        await self._set_ipv4(FORWARDING=1, RP_FILTER=_LOOSE if filters else 0, ACCEPT_LOCAL=1)
        ipv6 = _nested(AF_INET6=_nested(IFLA_INET6_ADDR_GEN_MODE=_NO_ADDRESS))
        no_link_local = self._netlink.link("set", ifname=TUNNEL_DEVICE, af_spec=ipv6)
        await answer_to(no_link_local, unless=(errno.EAFNOSUPPORT,))
        if filters:  # even the loose filter drops all that arrives on a device without an address
            index = socket.if_nametoindex(TUNNEL_DEVICE)
            await self._netlink.addr(
                "replace", index=index, address=_UNSEEN_ADDRESS, prefixlen=32, scope=_HOST_SCOPE
            )
        await self._netlink.link("set", ifname=TUNNEL_DEVICE, mtu=MTU, state="up")

    async def shut(self) -> None:
        await self._netlink.link("set", ifname=TUNNEL_DEVICE, state="down")

    async def delete(self) -> None:
        await self._netlink.link("del", ifname=TUNNEL_DEVICE)

    async def _set_ipv4(self, **values: int) -> None:
        """Over netlink, because /proc/sys may be read-only."""
        message, flags = _Settings(), NLM_F_REQUEST | NLM_F_ACK
        message.update(_nested(NAME=TUNNEL_DEVICE, BY_FAMILY=_nested(IPV4=_nested(VALUES=_nested(**values)))))
        request = NetlinkRequest(self._netlink, message, msg_type=rtnl.RTM_SETLINK, msg_flags=flags)
        await request.send()
        async for _ in request.response():
            pass


def _nested(**attributes: object) -> dict[str, object]:
    return {"attrs": list(attributes.items())}
