"""`[security] mode = "encrypt"`: a layer with no I/O under any engine. docs/security.md has the format.

layer.py      what a driver calls, in every mode; counts and explains what it drops
bfd.py        the BFD engine behind such a layer, as both drivers run it
channel.py    sealing, and the handshake by which a sender proves that it is no recording
refusals.py   why a packet is dropped
envelope.py   the bytes on the wire
cipher.py     key derivation and the AEAD; the only file that imports `cryptography`
signature.py  in the cipher's place, for messages between agents under `md5` and `hmac-sha256`
replay.py     which of a sender's packets have been seen

`md5` and `hmac-sha256` are part of each protocol's own packets, so they live with its engine.
"""

from router_agent.security.layer import SecurityLayer

__all__ = ["SecurityLayer"]
