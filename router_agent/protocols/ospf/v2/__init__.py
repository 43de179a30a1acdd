"""What is particular to OSPF version 2 (RFC 2328), for IPv4.

packet.py          the header, hellos and database descriptions on the wire (§A.3)
lsa.py             the bodies of LSAs (§A.4, RFC 3101, RFC 5250)
authentication.py  passwords, keyed MD5 and HMAC-SHA-256 (§D, RFC 5709)
graph.py           from LSAs to vertices (§16.1)
version.py         all of it, as the shared code asks for it
"""
