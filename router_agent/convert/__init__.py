"""`router-agent convert`: other routing daemons' files, as settings for the agent.

cli.py            the command, which recognises the format and prints TOML
address_list.py   one address of the router on each line
interface_toml.py TOML with `[[interfaces]]` and a `key`
neighbor_ini.py   INI with ROUTER_NAME and NEIGHBOR_n
conversion.py     what the formats share: notes, problems, and finding an interface by address
"""
