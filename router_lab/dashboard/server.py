"""The web server, and whom it lets in.

Any page that the user has open can send requests to loopback, and can point its own name there. So each
request needs the token, a Host that is loopback by name, and no Origin but our own. There is no cookie:
a browser would share it with every other port.
"""

from __future__ import annotations

import asyncio
import functools
import os
import re
import secrets
import socket
from collections.abc import Callable
from html import escape
from pathlib import Path
from string import Template

from aiohttp import web
from aiohttp.typedefs import Handler

from router_lab.dashboard.lab import LiveLab
from router_lab.dashboard.session import Session
from router_lab.drawing import draw
from router_lab.drawing.addresses import only
from router_lab.errors import LabError
from router_lab.host.processes import ENDING_SIGNALS
from router_lab.topology.families import Family

_STATIC = Path(__file__).with_name("static")
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")  # any port: an SSH tunnel has its own
_LONGEST_QUESTION = 1 << 15
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
        "img-src 'self'; base-uri 'self'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def serve(lab: LiveLab, port: int, announce: Callable[[str], None]) -> None:
    """Until a signal says to end. `announce` is given the address, once that answers."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise LabError(f"cannot listen at 127.0.0.1:{port}: {os.strerror(error.errno or 0)}.") from None
    token = secrets.token_urlsafe(24)

    async def run() -> None:
        ending = asyncio.Event()
        for number in ENDING_SIGNALS:
            asyncio.get_running_loop().add_signal_handler(number, ending.set)
        runner = web.AppRunner(application(lab, token), access_log=None, shutdown_timeout=0.2)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        announce(f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}")
        await ending.wait()
        await runner.cleanup()
        await asyncio.to_thread(lab.toggles.close)  # here, a second Ctrl-C cannot cut it short

    asyncio.run(run())


def application(lab: LiveLab, token: str) -> web.Application:
    @functools.cache
    def drawn(addresses: Family | None) -> str:
        return draw(only(lab.plan, addresses) if addresses else lab.plan, addresses=bool(addresses))

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        origin = f"http://{host}"
        if not _LOOPBACK.fullmatch(host) or request.headers.get("Origin", origin) != origin:
            raise web.HTTPForbidden(text="The dashboard answers only its own page, at 127.0.0.1.\n")
        # The page's parts carry the token in their path, so that they can refer to each other.
        given = request.query.get("token", "") if request.path == "/" else request.path[1:].partition("/")[0]
        if not (given.isascii() and secrets.compare_digest(given, token)):
            raise web.HTTPForbidden(text="Open the address that `routerlab ui` printed, with its token.\n")
        return await handler(request)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def page(_: web.Request) -> web.Response:
        template = Template((_STATIC / "index.html").read_text("utf-8"))
        text = template.substitute(token=token, name=escape(lab.plan.name))
        return web.Response(text=text, content_type="text/html")

    async def drawing(request: web.Request) -> web.Response:
        family = next((each for each in lab.plan.families if each == request.query.get("addresses")), None)
        text = await asyncio.to_thread(drawn, family)
        return web.Response(text=text, content_type="image/svg+xml")

    async def live(request: web.Request) -> web.WebSocketResponse:
        connection = web.WebSocketResponse(max_msg_size=_LONGEST_QUESTION, compress=False, heartbeat=30)
        await connection.prepare(request)
        await Session(lab, connection).run()
        return connection

    app = web.Application(middlewares=[guard])
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/", page)
    app.router.add_get(f"/{token}/drawing.svg", drawing)
    app.router.add_get(f"/{token}/live", live)
    app.router.add_static(f"/{token}/", _STATIC)
    return app
