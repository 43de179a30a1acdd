# GÉANT, the European research backbone: 22 routers and 36 links, from SNDlib by way of topohub.
# `routerlab import topohub:sndlib/geant` writes it out in full, for editing.
base: topohub:sndlib/geant
