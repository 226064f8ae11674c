"""The routes. Each hands its work to a thread, and turns what goes wrong into a refusal."""

import asyncio
import json
from collections.abc import Callable
from concurrent.futures import Executor
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import FastAPI, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from twogti.errors import TwogtiError, UsageError, warn, warnings_to
from twogti.serving import schema
from twogti.serving.body import parse
from twogti.serving.metrics import Metrics
from twogti.serving.service import Answer, Clock, Service

_PAGE = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
PUBLIC_PATHS = frozenset({*_PAGE, "/health"})
_DOCUMENTS = "/documents/"
# Each names a method of `Service`, and has its request, its answer and its description.
_POSTS: dict[str, tuple[str, type[schema.Common], type[schema.Answer], str]] = {
    "/search": ("search", schema.Search, schema.Hits, "The top k documents for one query."),
    "/search/batch": ("batch", schema.Batch, schema.BatchHits, "Several queries, on one snapshot."),
    "/explain": ("explain", schema.Explain, schema.Explanation, "Each term's share in a score."),
}
ROUTES = (*_POSTS, f"{_DOCUMENTS}{{id}}", "/info", "/health", "/metrics", "/openapi.json", *_PAGE)

_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": schema.Refusal, "description": description}
    for status, description in {
        400: "The Host is not this server's.",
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


def route_of(path: str) -> str:
    route = f"{_DOCUMENTS}{{id}}" if path.startswith(_DOCUMENTS) else path
    return route if route in ROUTES else "none"


def make_app(service: Service, workers: Executor, metrics: Metrics, *, keyed: bool) -> ASGIApp:
    # FastAPI's own pages for the schema load scripts from outside.
    app = FastAPI(
        title="twogti",
        version=version("twogti"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses=_REFUSALS,
    )

    async def answer(scope: Scope, work: Callable[[Clock], Answer | None]) -> Response:
        clock = Clock(scope["deadline"])
        try:
            async with asyncio.timeout(clock.left()):
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(workers, _respond, service, scope, work, clock)
        except TimeoutError:
            message = f"stopped at this server's limit of {service.limits.timeout:g} seconds"
            raise HTTPException(504, message) from None
        except TwogtiError as error:
            raise HTTPException(422 if isinstance(error, UsageError) else 500, str(error)) from None

    for path, (name, request, response, description) in _POSTS.items():
        app.post(path, name=name, response_model=response, description=description)(
            _taking(request)
        )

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

    async def dispatch(scope: Scope, receive: Receive, send: Send) -> None:
        """FastAPI's layers take as long as a search, so it only describes the POST routes."""
        if scope["method"] == "POST" and scope["path"] in _POSTS:
            name, request, _, _ = _POSTS[scope["path"]]
            work = getattr(service, name)
            response = await answer(
                scope, lambda clock: work(parse(request, *scope["body"]), clock)
            )
            await response(scope, receive, send)
        else:  # for HEAD, the server leaves the body out
            await app(
                {**scope, "method": "GET"} if scope["method"] == "HEAD" else scope, receive, send
            )

    return dispatch


def _taking(request: type[schema.Common]) -> Callable[..., None]:
    def signature(body: request) -> None: ...  # type: ignore[valid-type]

    return signature


def _respond(
    service: Service, scope: Scope, work: Callable[[Clock], Answer | None], clock: Clock
) -> Response:
    clock.left()
    caught: list[str] = []
    with warnings_to(caught.append):
        if scope["query_string"] and scope["method"] == "POST":
            warn("what follows the ? in the address is ignored; options go in the body")
        answer = work(clock)
    if answer is None:
        raise HTTPException(404, "the index has no document with that id")
    if caught:
        answer["warnings"] = [service.without_paths(text) for text in dict.fromkeys(caught)]
    try:
        body = _ENCODER.encode(answer)
    except ValueError:  # a stored record may hold NaN, which JSON lacks
        body = _ENCODER.encode(json.loads(json.dumps(answer), parse_constant=lambda _: None))
    timing = {"Server-Timing": f"search;dur={clock.search_seconds * 1000:.3f}"}
    return Response(body, 200, timing, "application/json")


def _constant(name: str, media_type: str) -> Callable[[], Any]:
    content = (files("twogti.serving") / "page" / name).read_bytes()

    async def route() -> Response:
        return Response(content, media_type=media_type)

    return route
