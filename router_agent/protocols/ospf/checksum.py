"""OSPF's two checksums. Each reads its data as one long number, which leaves the loop to C."""

_CHECKSUM_OFFSET = 14  # in an LSA without its age


def internet_checksum(data: bytes) -> int:
    """The checksum of RFC 1071. It is 0 over data that holds its own.

    As 2**16 is 1 modulo 0xFFFF, the remainder is the one's complement sum of the 16-bit words.
    """
    return -(int.from_bytes(data) % 0xFFFF << 8 * (len(data) & 1)) % 0xFFFF


def _fletcher_sums(data: bytes) -> tuple[int, int]:
    """The sum of the bytes, and the sum of its running totals, both modulo 255.

    As 256**k is 1 + 255k modulo 255**2, the remainder holds each byte weighted by its place.
    """
    plain = sum(data)
    weighted = (int.from_bytes(data) - plain) % 65025 // 255
    return plain % 255, (weighted + plain) % 255


def lsa_checksum(lsa: bytes) -> int:
    """Fletcher's checksum for an LSA whose checksum field is still zero (§12.1.7)."""
    data = lsa[2:]
    plain, running = _fletcher_sums(data)
    high = ((len(data) - _CHECKSUM_OFFSET - 1) * plain - running) % 255 or 255
    low = (-plain - high) % 255 or 255
    return high << 8 | low


def lsa_is_intact(lsa: bytes) -> bool:
    return _fletcher_sums(lsa[2:]) == (0, 0)
