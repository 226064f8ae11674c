"""What every request passes before a route sees it: its host, its key, the load and its size."""

import asyncio
import functools
import hmac
import ipaddress
import json
import re
import time
from collections.abc import Collection

from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from twogti.errors import UsageError
from twogti.serving.app import PUBLIC_PATHS, route_of
from twogti.serving.limits import Limits
from twogti.serving.metrics import Metrics

_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::\d*)?")
_EVERY_RESPONSE = [
    (b"x-content-type-options", b"nosniff"),
    (
        b"content-security-policy",
        b"default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        b"img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
]


@functools.lru_cache(maxsize=16)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Guard:
    """`hosts` are the names to answer to besides loopback's, or None for any name.

    Public paths need no key. They and /metrics are answered under any load. The app finds the
    request's `deadline` in its scope, and as `body` a POST's bytes with their content type.
    """

    def __init__(
        self,
        app: ASGIApp,
        limits: Limits,
        metrics: Metrics,
        *,
        key: str | None,
        hosts: Collection[str] | None,
    ) -> None:
        self._app, self._limits, self._metrics = app, limits, metrics
        self._key = None if key is None else key.encode()
        self._hosts = None if hosts is None else {_allowed_name(host) for host in hosts}
        self._pending = 0
        metrics.pending.set_function(lambda: self._pending)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        arrived, status = time.monotonic(), 500
        scope["deadline"] = arrived + self._limits.timeout

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *_EVERY_RESPONSE]
            await send(message)

        headers = dict(scope["headers"])
        public = scope["path"] in PUBLIC_PATHS
        counted = not public and scope["path"] != "/metrics"
        self._pending += counted
        try:
            self._check_host(headers.get(b"host", b"").decode("latin-1"))
            if not public:
                self._check_key(headers)
            if counted and self._pending > self._limits.max_pending:
                message = f"overloaded: {self._limits.max_pending:,} requests are waiting"
                raise HTTPException(503, message, {"Retry-After": "1"})
            if scope["method"] == "POST":
                scope["body"] = await self._read_body(headers, receive), _content_type(headers)
            await self._app(scope, receive, send_marked)
        except HTTPException as error:
            body = json.dumps({"detail": error.detail})
            refusal = Response(body, error.status_code, error.headers, "application/json")
            await refusal(scope, receive, send_marked)
        finally:
            self._pending -= counted
            self._metrics.count(route_of(scope["path"]), status, time.monotonic() - arrived)

    def _check_host(self, header: str) -> None:
        """A web page can point its own name at 127.0.0.1, and would then be free to read."""
        if self._hosts is None:
            return
        if not (is_loopback(host := _name_in(header)) or host in self._hosts):
            message = "this server does not answer to that Host; see `twogti serve --allow-host`"
            raise HTTPException(400, message)

    def _check_key(self, headers: dict[bytes, bytes]) -> None:
        if self._key is None:
            return
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        # A gateway may add a bearer token of its own.
        given = (token.strip() * (scheme.lower() == b"bearer"), headers.get(b"x-api-key", b""))
        if not any(hmac.compare_digest(one, self._key) for one in given):
            message = "the API key is missing or wrong; send `Authorization: Bearer KEY`"
            raise HTTPException(401, message, {"WWW-Authenticate": "Bearer"})

    async def _read_body(self, headers: dict[bytes, bytes], receive: Receive) -> bytes:
        limits = self._limits
        stated = int(headers.get(b"content-length", 0))
        body, more = bytearray(), True
        try:
            async with asyncio.timeout(limits.timeout):
                while more and max(stated, len(body)) <= limits.max_body:
                    message = await receive()
                    body += message.get("body", b"")
                    more = message.get("more_body", False)
        except TimeoutError:
            late = f"the body did not arrive within {limits.timeout:g} seconds"
            raise HTTPException(408, late, {"Connection": "close"}) from None
        if max(stated, len(body)) > limits.max_body:
            raise HTTPException(413, f"the body is over the limit of {limits.max_body:,} bytes")
        return bytes(body)


def _name_in(host: str) -> str:
    """A Host header without its port, or "" if it is not one."""
    match = _HOST.fullmatch(host.lower())
    return (match[1] or match[2]).removesuffix(".") if match else ""


def _allowed_name(given: str) -> str:
    host = given.rpartition("://")[2].removesuffix("/")
    name = _name_in(host) or _name_in(f"[{host}]")  # an IPv6 address may come without brackets
    if not re.fullmatch(r"[\w.:%-]+", name):
        raise UsageError(f"--allow-host takes one name, such as search.example, not {given!r}")
    return name


def _content_type(headers: dict[bytes, bytes]) -> str:
    stated = headers.get(b"content-type", b"").decode("latin-1")
    # `curl -d` calls its body a form. Another site's page must not get away with that.
    if b"origin" in headers and not re.match(
        r"application/([\w.-]+\+)?json\s*(;|$)", stated.lower()
    ):
        raise HTTPException(422, "a browser must send the body as application/json")
    return stated
