"""Running the server: its socket, its threads, following commits, and stopping."""

import errno
import gc
import signal
import socket
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from twogti.errors import TwogtiError, TwogtiWarning, UsageError, warn
from twogti.files.source import StrPath
from twogti.resources import thread_count
from twogti.search.searcher import Searcher
from twogti.serving.limits import Limits

try:
    import uvicorn

    from twogti.serving.app import ROUTES, make_app
    from twogti.serving.guard import Guard, is_loopback
    from twogti.serving.metrics import Metrics
    from twogti.serving.protocol import WithoutUpgrades
    from twogti.serving.service import Service
except ModuleNotFoundError as error:
    raise TwogtiError(f"serving needs {error.name}: pip install '.[serve]'") from None

_POLL_SECONDS = 0.25
_BACKLOG = 2048


def serve(
    path: StrPath,
    *,
    host: str,
    port: int,
    limits: Limits,
    api_key: str | None,
    no_api_key: bool,
    allow_host: Sequence[str],
    keep_alive: int,
    threads: int | None,
    encoder: str | None,
    model: str | None,
    announce: Callable[[str], None],
) -> None:
    """Serves until SIGTERM or Ctrl-C. `announce` gets the address once the index is warm."""
    local = is_loopback(host)
    if api_key is not None and not (api_key.isascii() and api_key.split() == [api_key]):
        raise UsageError("an API key must be one word of ASCII characters")
    if not (local or api_key or no_api_key):
        raise UsageError(
            f"other machines could reach {host!r}, so set a key with TWOGTI_API_KEY or --api-key; "
            "or pass --no-api-key to let them all in"
        )
    searcher = Searcher(path, threads=1, encoder=encoder)
    with _listen(host, port) as listener, ThreadPoolExecutor(thread_count(threads)) as workers:
        service = Service(searcher, limits, model)
        try:
            service.load_text_models()
        except TwogtiError as error:
            if encoder is not None:
                raise
            warn(f"queries must be vectors, since {error}")
        metrics = Metrics([*ROUTES, "none"])
        metrics.documents.set_function(lambda: service.searcher.manifest.documents)
        app = make_app(service, workers, metrics, keyed=api_key is not None)
        hosts = allow_host if local or allow_host else None
        config = uvicorn.Config(
            Guard(app, limits, metrics, key=api_key, hosts=hosts),
            http=WithoutUpgrades,
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            backlog=_BACKLOG,
            timeout_keep_alive=keep_alive,
            timeout_graceful_shutdown=int(limits.timeout) + 5,
        )
        server = uvicorn.Server(config)
        # uvicorn passes on the signal that stopped it, which would make a clean stop look a crash.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, server.handle_exit)
        warnings.simplefilter("always", TwogtiWarning)  # a fault that returns is logged again
        gc.freeze()  # or a full collection would walk all the libraries, while requests wait
        stopped = threading.Event()
        follower = threading.Thread(target=_follow, args=(service, metrics, stopped))
        follower.start()
        try:
            announce(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
            server.run([listener])
        finally:
            stopped.set()
            follower.join()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            cause += "; choose another with --port"
        raise TwogtiError(f"cannot listen on {host}, port {port}: {cause}") from None
    # Connections inherit this. Without it, a body waits 40 ms for its header to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _follow(service: Service, metrics: Metrics, stopped: threading.Event) -> None:
    problem = ""
    while not stopped.wait(_POLL_SECONDS):
        try:
            if service.refresh():
                metrics.reloads.labels("done").inc()
            problem = ""
        except (TwogtiError, OSError, MemoryError) as error:
            if problem != (problem := str(error)):
                metrics.reloads.labels("failed").inc()
                warn(f"still serving the earlier commit: {error}")
