"""The control socket: one JSON object a line, in both directions.

server.py    takes requests, without ever delaying routing
commands.py  what each command does and answers
rows.py      an engine's records as JSON data
client.py    sends one request
cli.py       the `routerctl` command
display.py   replies as tables for people
"""

DEFAULT_SOCKET = "/run/router-agent/control.sock"
