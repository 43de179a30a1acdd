"""The keyed digests that OSPF (RFC 2328 §D.3, RFC 5709) and RIP (RFC 4822) have in common."""

from __future__ import annotations

from router_agent.core.settings import SecurityMode

DIGEST_SIZES = {SecurityMode.MD5: 16, SecurityMode.HMAC_SHA256: 32}
_APAD = bytes.fromhex("878fe1f3") * 8  # RFC 5709 §3.3


def keyed_digest(mode: SecurityMode, data: bytes, secret: bytes) -> bytes:
    import hashlib  # loads OpenSSL, which a router without keys can do without
    import hmac

    if mode is SecurityMode.MD5:
        return hashlib.md5(data + secret[:16].ljust(16, b"\0")).digest()
    if len(secret) > DIGEST_SIZES[mode]:  # RFC 5709 §3.3 (1); plain HMAC would wait for 64 bytes
        secret = hashlib.sha256(secret).digest()
    return hmac.digest(secret, data + _APAD, "sha256")


def is_authentic(digest: bytes, mode: SecurityMode, data: bytes, secret: bytes) -> bool:
    from hmac import compare_digest

    return compare_digest(digest, keyed_digest(mode, data, secret))


def mode_with_digest(size: int) -> str:
    """The `mode` setting that makes digests of this size, or else a description."""
    return next((mode for mode, known in DIGEST_SIZES.items() if known == size), f"a {size}-byte digest")
