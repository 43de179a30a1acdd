# Internet2's Abilene backbone: 11 routers and 14 links, from the Internet Topology Zoo by way of topohub.
# `routerlab import topohub:topozoo/Abilene` writes it out in full, for editing.
base: topohub:topozoo/Abilene
