"""The agent's configuration: from a file or from plain data to a validated `Config`.

The keys, their values and their defaults are described once, in core/settings.py.

tables.py    reads nested tables against that description
schema.py    makes settings of them and the reverse, with the rules between keys
effects.py   which valid settings have no effect beside the others
bgp.py       the rules and the unused keys of `[bgp]`
ospf.py      those of areas and virtual links
problems.py  what can be wrong, and how it is told
file.py      the TOML file, and the line of each key in it
source.py    the file and the flags together
text.py      the text of a file, however an editor saved it
"""

from router_agent.config.problems import ConfigError, Problem
from router_agent.config.schema import parse_settings
from router_agent.core.settings import Config

__all__ = ["Config", "ConfigError", "Problem", "parse_settings"]
