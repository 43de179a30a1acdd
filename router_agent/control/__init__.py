"""The control socket, with one JSON object a line in both directions, and its client `routerctl`.

In the daemon:
    server.py     takes requests and finds their commands, without ever delaying routing
    registry.py   what a command is given and what it answers
    agent.py      what it may ask of the process
    arguments.py  checks a request's `args`
    tables.py     the commands that show the router's state
    reasons.py    the commands that show why it is so
    protection.py the command that shows the backups
    bgp.py        the commands of BGP
    actions.py    the commands that change it
    mail.py       the commands that talk to other routers
    feed.py       the live stream of packets and events
    rows.py       an engine's records as JSON data

In `routerctl`:
    cli.py        the command
    grammar.py    what people type, as requests
    client.py     sends a request
    console.py    the interactive console
    display.py    replies as text for people
    columns.py    lines up a table
"""

EVENT_KINDS = {
    "packet": "the routing protocol's packets",
    "route": "changes of route",
    "link": "interfaces that go up or down, or change their cost",
    "log": "the log, with every change of a neighbour's state",
    "message": "texts from other routers",
}
