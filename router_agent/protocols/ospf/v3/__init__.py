"""What is particular to OSPF version 3, for IPv6. Here a bare section number is one of RFC 5340.

packet.py          the header, hellos and database descriptions on the wire (§A.3)
lsa.py             the bodies of LSAs (§A.4)
trailer.py         the authentication trailer (RFC 7166)
graph.py           from LSAs to vertices (§4.8.1)
descriptions.py    our router-LSA, network-LSAs, link-LSAs and intra-area-prefix-LSAs (§4.4.3)
version.py         all of it, as the shared code asks for it
"""
