"""What our OPEN says, what we require of the neighbour's (RFC 4271 §6.2), and why it may refuse ours."""

from router_agent.core.addresses import Family, dotted
from router_agent.core.bgp_settings import BgpNeighbor
from router_agent.protocols.bgp.errors import Error, SessionError, describe
from router_agent.protocols.bgp.messages import UNICAST, Notification, Open, multiprotocol
from router_agent.protocols.bgp.speaker import Speaker

_SHORTEST_HOLD_TIME = 3


def our_open(speaker: Speaker, neighbor: BgpNeighbor) -> Open:
    config, settings = speaker.config, speaker.settings
    families = neighbor.families_in(config)
    is_extended = Family.IPV4 in families and neighbor.address.family is Family.IPV6
    codes = tuple(UNICAST[family] for family in families)
    return Open(
        settings.as_,
        settings.hold_time,
        config.router_id,
        codes,
        name=config.name,
        has_extended_next_hop=is_extended,
    )


def shared_families(ours: Open, theirs: Open) -> tuple[Family, ...]:
    """Between IPv6 addresses, IPv4 routes pass only if the neighbour takes IPv6 next hops for them."""
    both = (family for family, code in UNICAST.items() if code in ours.families and code in theirs.families)
    lacks_next_hop = ours.has_extended_next_hop and not theirs.has_extended_next_hop
    return tuple(family for family in both if not (family is Family.IPV4 and lacks_next_hop))


def check_open(theirs: Open, ours: Open, neighbor: BgpNeighbor) -> None:
    """Raises `SessionError`."""
    if theirs.as_number != neighbor.as_:
        text = f"its AS differs: {neighbor.as_} is expected here, and it says {theirs.as_number}"
        raise SessionError(Error.BAD_PEER_AS, text)
    if 0 < theirs.hold_time < _SHORTEST_HOLD_TIME:
        text = f"its hold time is {theirs.hold_time} s, and the least is {_SHORTEST_HOLD_TIME} s"
        raise SessionError(Error.UNACCEPTABLE_HOLD_TIME, text)
    is_ours = theirs.router_id == ours.router_id and theirs.as_number == ours.as_number  # RFC 6286 §2.2
    if is_ours or not theirs.router_id:
        ids = f"{dotted(ours.router_id)} here, {dotted(theirs.router_id)} there"
        raise SessionError(Error.BAD_BGP_IDENTIFIER, f"router ids must differ, and not be 0: {ids}")
    if not shared_families(ours, theirs):
        names = {code: family.replace("ip", "IP") for family, code in UNICAST.items()}
        here = " and ".join(f"{names[code]} unicast ({code[0]}/{code[1]})" for code in ours.families)
        there = " and ".join(f"{family}/{subsequent}" for family, subsequent in theirs.families)
        text = f"address families differ: {here} here, {there} there"
        if not set(ours.families).isdisjoint(theirs.families):
            text = "it takes no IPv6 next hops for IPv4 routes (RFC 8950)"
        raise SessionError(Error.UNSUPPORTED_CAPABILITY, text, multiprotocol(ours.families[0]))


def complaint(notification: Notification, ours: Open) -> str:
    """What the neighbour's NOTIFICATION means. It does not tell which value the neighbour wanted."""
    code, subcode, data = notification
    our_values: dict[tuple[int, int], str] = {
        Error.BAD_PEER_AS.value: f": it expects another AS than our {ours.as_number}",
        Error.BAD_BGP_IDENTIFIER.value: f": ours is {dotted(ours.router_id)}",
        Error.UNACCEPTABLE_HOLD_TIME.value: f": ours is {ours.hold_time} s",
    }
    detail = our_values.get((code, subcode), "")
    if (code, subcode) in (Error.ADMINISTRATIVE_SHUTDOWN.value, Error.ADMINISTRATIVE_RESET.value) and data[
        1:
    ]:
        detail = f": {data[1 : 1 + data[0]].decode(errors='replace')!r}"  # RFC 9003
    return f"it sent the notification {describe(code, subcode)}{detail}"
