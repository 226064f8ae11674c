"""The routes. Each hands its work to a thread, and turns what goes wrong into a refusal."""

import asyncio
import json
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from twogti.errors import TwogtiError, UsageError
from twogti.records.fields import shown
from twogti.serving import schema
from twogti.serving.guard import refusal
from twogti.serving.metrics import Metrics
from twogti.serving.service import Answer, Clock, Service

_PAGE = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
PUBLIC_PATHS = frozenset({*_PAGE, "/health"})

_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": schema.Refusal, "description": description}
    for status, description in {
        400: "The Host is not this server's, or the body cannot be read.",
        401: "The API key is missing or wrong.",
        404: "There is no such document.",
        408: "The body came too slowly.",
        413: "The body is too large.",
        422: "The request is wrong, or past a limit.",
        503: "The server is overloaded.",
        504: "The request took too long, and was stopped.",
    }.items()
}
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
_request = threading.local()


def add_warning(message: str) -> bool:
    """Gives a warning to the request that this thread works on, if there is one."""
    if (caught := getattr(_request, "warnings", None)) is not None and message not in caught:
        caught.append(message)
    return caught is not None


def make_app(service: Service, workers: Executor, metrics: Metrics, *, keyed: bool) -> ASGIApp:
    # FastAPI's own pages for the schema load scripts from outside.
    app = FastAPI(
        title="twogti",
        version=version("twogti"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses=_REFUSALS,
        exception_handlers={RequestValidationError: _invalid},
    )

    async def answer(scope: Scope, work: Callable[[Clock], Answer | None]) -> Response:
        clock = Clock(scope["deadline"])
        try:
            async with asyncio.timeout(clock.left()):
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(workers, _respond, service, work, clock)
        except TimeoutError:
            message = f"stopped at this server's limit of {service.limits.timeout:g} seconds"
            raise HTTPException(504, message) from None
        except TwogtiError as error:
            raise HTTPException(422 if isinstance(error, UsageError) else 500, str(error)) from None

    @app.post("/search", response_model=schema.Hits)
    async def search(body: schema.Search, http: Request) -> Response:
        """The top k documents for one query."""
        return await answer(http.scope, lambda clock: service.search(body, clock))

    @app.post("/search/batch", response_model=schema.BatchHits)
    async def batch(body: schema.Batch, http: Request) -> Response:
        """The same for several queries, all on one snapshot."""
        return await answer(http.scope, lambda clock: service.batch(body, clock))

    @app.post("/explain", response_model=schema.Explanation)
    async def explain(body: schema.Explain, http: Request) -> Response:
        """Each term's share in a document's score, and what the search did with the document."""
        return await answer(http.scope, lambda clock: service.explain(body, clock))

    @app.get("/documents/{id:path}", response_model=dict[str, Any])
    async def document(id: str, http: Request) -> Response:
        """A stored record, as it was given."""
        if not service.searcher.manifest.store:
            raise HTTPException(404, "the index keeps no documents; build it with --store")
        return await answer(http.scope, lambda _: service.document(id))

    @app.get("/info")
    async def info() -> dict[str, Any]:
        """The index's counts and settings, the methods that suit it, and the server's limits."""
        return service.info()

    @app.get("/health")
    async def health() -> dict[str, str]:
        """Answers once the index is warmed up."""
        return {"status": "ok"}

    @app.get("/metrics", response_class=Response)
    async def prometheus() -> Response:
        """Metrics in Prometheus's text format."""
        return Response(metrics.text(), media_type=CONTENT_TYPE_LATEST)

    for path, (name, media_type) in _PAGE.items():
        app.get(path, include_in_schema=False)(_constant(name, media_type))
    if keyed:
        described = app.openapi()
        described["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        described["security"] = [{"key": []}]
        described["paths"]["/health"]["get"]["security"] = []
    search_route = next(route for route in app.routes if getattr(route, "path", "") == "/search")

    async def with_shortcut(scope: Scope, receive: Receive, send: Send) -> None:
        """FastAPI's layers take as long as a search, so a well-formed one goes round them."""
        if scope["path"] == "/search" and "json" in scope:
            with suppress(ValidationError):
                body = schema.Search.model_validate_json(scope["json"])
                scope["route"] = search_route
                response = await answer(scope, lambda clock: service.search(body, clock))
                return await response(scope, receive, send)
        await app(scope, receive, send)

    return with_shortcut


def _respond(service: Service, work: Callable[[Clock], Answer | None], clock: Clock) -> Response:
    clock.left()
    caught = _request.warnings = []
    if (answer := work(clock)) is None:
        raise HTTPException(404, "the index has no document with that id")
    if caught:
        path = str(service.searcher.path)
        answer["warnings"] = [message.replace(path, "the index") for message in caught]
    try:
        body = _ENCODER.encode(answer)
    except ValueError:  # a stored record may hold NaN, which JSON lacks
        body = _ENCODER.encode(json.loads(json.dumps(answer), parse_constant=lambda _: None))
    timing = {"Server-Timing": f"search;dur={clock.search_seconds * 1000:.3f}"}
    return Response(body, 200, timing, "application/json")


async def _invalid(_: Request, error: RequestValidationError) -> Response:
    """One sentence. FastAPI's own answer repeats the input, and fails where that is not JSON."""
    problem = error.errors()[0]
    place = problem["loc"][1:]
    if problem["type"] == "json_invalid":
        message = f"the body is not JSON: {problem['ctx']['error']} at character {place[0]}"
    elif not place:
        message = 'the body must be a JSON object, such as {"query": "bees"}'
    elif problem["type"] == "extra_forbidden":
        message = f"unknown field {shown(place[0])}; /openapi.json lists those of each route"
    elif place[0] in ("query", "queries") and problem["type"] != "missing":
        several = ", and queries are a list or an object of them" * (place[0] == "queries")
        message = f"a query is text, or an object of terms and their finite weights{several}"
    else:
        message = f"{place[0]}: {problem['msg']}"
    return refusal(HTTPException(422, message))


def _constant(name: str, media_type: str) -> Callable[[], Any]:
    content = (files("twogti.serving") / "page" / name).read_bytes()

    async def route() -> Response:
        return Response(content, media_type=media_type)

    return route
