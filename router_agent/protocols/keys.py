"""The keys and digests that OSPF (RFC 2328 §D.3, RFC 5709) and RIP (RFC 4822) sign their packets with."""

from router_agent.core.settings import SecurityMode, SecuritySettings
from router_agent.protocols.refusals import DisagreementError

DIGEST_SIZES = {SecurityMode.MD5: 16, SecurityMode.HMAC_SHA256: 32}
_APAD = bytes.fromhex("878fe1f3") * 8  # RFC 5709 §3.3
_SETTING = "authentication"


class KeyChain:
    """The first key signs, and every key is accepted.

    In mode "encrypt" the security layer authenticates the packets, and the protocol itself does not.
    """

    def __init__(self, settings: SecuritySettings) -> None:
        self.digest_size = DIGEST_SIZES.get(settings.mode, 0)  # 0: packets are not signed
        self.signing_id = settings.keys[0].id if settings.keys else 0
        self.password = settings.keys[0].secret if settings.mode is SecurityMode.PLAIN else b""
        self._mode = settings.mode if self.digest_size or self.password else SecurityMode.NONE
        self._secrets = {key.id: key.secret for key in settings.keys}
        if self.digest_size and not (self._secrets and all(self._secrets.values())):
            raise ValueError(f'security mode "{settings.mode}" needs a key')

    def signed(self, data: bytes, source: bytes = b"") -> bytes:
        """OSPFv3 signs its `source` address too (RFC 7166 §4.5)."""
        return data + self._digest(data, self._secrets[self.signing_id], source)

    def check_mode(self, theirs: str) -> None:
        """Raises `DisagreementError` unless a packet is authenticated in the same way as ours."""
        if theirs != self._mode:
            raise DisagreementError.over(_SETTING, self._mode, theirs)

    def verify_password(self, password: bytes) -> None:
        if password not in self._secrets.values():
            raise DisagreementError(_SETTING, "key differs: the password is another one there")

    def verify(self, key_id: int, data: bytes, digest: bytes, source: bytes = b"") -> None:
        """Raises `DisagreementError` unless the digest was made with one of our keys."""
        from hmac import compare_digest

        if key_id not in self._secrets:
            ours = " or ".join(map(str, self._secrets))
            raise DisagreementError(_SETTING, f"key_id differs: {ours} here, {key_id} there")
        if not compare_digest(digest, self._digest(data, self._secrets[key_id], source)):
            raise DisagreementError(_SETTING, f"key differs: key_id {key_id} is another secret there")

    def _digest(self, data: bytes, secret: bytes, source: bytes) -> bytes:
        import hashlib  # loads OpenSSL, which a router without keys can do without
        import hmac

        if self._mode is SecurityMode.MD5:
            return hashlib.md5(data + secret[:16].ljust(16, b"\0")).digest()
        if len(secret) > self.digest_size:  # RFC 5709 §3.3 (1); plain HMAC would wait for 64 bytes
            secret = hashlib.sha256(secret).digest()
        return hmac.digest(secret, data + source + _APAD[len(source) :], "sha256")


def mode_with_digest(size: int) -> str:
    """The `mode` setting that makes digests of this size, or else a description."""
    return next((mode for mode, known in DIGEST_SIZES.items() if known == size), f"a {size}-byte digest")
