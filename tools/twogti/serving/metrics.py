"""The server's Prometheus metrics."""

from collections.abc import Iterable

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_STATUSES = (200, 400, 401, 404, 405, 408, 413, 422, 500, 503, 504)


class Metrics:
    def __init__(self, routes: Iterable[str]) -> None:
        registry = self._registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "twogti_requests", "Requests answered.", ["route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "twogti_request_seconds",
            "From a request's arrival to its answer.",
            ["route"],
            buckets=_BUCKETS,
            registry=registry,
        )
        self.pending = Gauge("twogti_pending", "Requests running or waiting.", registry=registry)
        self.documents = Gauge("twogti_documents", "Documents being served.", registry=registry)
        self.reloads = Counter(
            "twogti_reloads", "Commits picked up, or not.", ["outcome"], registry=registry
        )
        # Prometheus sees no increase in a counter that first appears at 1.
        for outcome in ("done", "failed"):
            self.reloads.labels(outcome)
        for route in routes:
            self._seconds.labels(route)
            for status in _STATUSES:
                self._requests.labels(route, status)

    def count(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self._registry)
