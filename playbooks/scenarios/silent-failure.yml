# Run it on the default lab, which has BFD, and on inventory/examples/no-bfd.yml, which has none.
name: A silent failure
description: >
  R2's frames on west vanish while its carrier stays up, so only a timer can tell. With BFD the outage is
  about one second. Without, it lasts until OSPF's dead interval of four seconds has run out.
flows: [{from: C1, to: C2}, {from: C2, to: C1}]
strict: true
steps:
  - {drop: {link: west, node: R2}, expect: {outage_ms: 5000}}
  - restore: all
