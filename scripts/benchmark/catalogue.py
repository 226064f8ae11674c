"""Every engine that can be measured, and the stored index that each one needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

INSTRUCTION_SETS = ("portable", "avx2", "avx512")


@dataclass(frozen=True)
class Store:
    """An index on disk.

    `variant` is twogti's encoding or "cells", a block size, or Seismic's n_postings.
    """

    driver: str
    variant: str
    shuffled: bool = False
    reordered: bool = False

    @property
    def order(self) -> str:
        return "-shuffled" * self.shuffled + "-reordered" * self.reordered

    @property
    def name(self) -> str:
        return f"{self.driver}-{self.variant}{self.order}"


@dataclass(frozen=True)
class Engine:
    """One way to search. `group` selects it on the command line; a sweep shares one group."""

    group: str
    store: Store
    options: dict[str, Any] = field(default_factory=dict)
    setting: str = ""
    isa: str | None = None
    slow: bool = False  # searches only the first queries
    exact: bool = False  # must return the exact scores

    @property
    def name(self) -> str:
        return f"{self.group} {self.setting}".strip()


@dataclass(frozen=True)
class Sweeps:
    efforts: Sequence[float]
    bmp_blocks: Sequence[int]
    seismic_postings: Sequence[int]
    query_cuts: Sequence[int]
    heap_factors: Sequence[float]
    sindi_pruning: Sequence[str]


DEFAULT_STORE = Store("twogti", "tiled")
CELLS_STORE = Store("twogti", "cells")
DEFAULT_EFFORT = Engine("approximate", CELLS_STORE, {"method": "approximate"}, "default effort")
_ORDERS = [(False, False), (False, True), (True, False), (True, True)]


def all_engines(sweeps: Sweeps, documents: int) -> list[Engine]:
    ours = [*_twogti("exact"), *_twogti("fast"), *_approximate(sweeps)]
    return [*ours, *_peers(sweeps), *_seismic(sweeps, documents)]


def _twogti(method: str) -> Iterator[Engine]:
    def engine(suffix: str, store: Store, isa: str | None = None, **options: Any) -> Engine:
        slow, exact = "algorithm" in options, method == "exact"
        return Engine(method + suffix, store, {"method": method, **options}, "", isa, slow, exact)

    for order in _ORDERS:
        store = Store("twogti", "tiled", *order)
        yield engine(store.order, store)
    for isa in INSTRUCTION_SETS:
        yield engine(f"-{isa}", DEFAULT_STORE, isa)
    yield engine("-2threads", DEFAULT_STORE, threads=2)
    yield engine("-plain", DEFAULT_STORE, algorithm="maxscore")
    yield engine("-plain-simdbp", Store("twogti", "block_simdbp"), algorithm="maxscore")


def _approximate(sweeps: Sweeps) -> Iterator[Engine]:
    yield DEFAULT_EFFORT
    for effort in sweeps.efforts:
        options, setting = {"method": "approximate", "effort": effort}, f"effort={effort}"
        yield Engine("approximate", CELLS_STORE, options, setting)
        yield Engine("approximate-hybrid", CELLS_STORE, options | {"gamma": 0.05}, setting)


def _peers(sweeps: Sweeps) -> Iterator[Engine]:
    algorithms = {"maxscore": "maxscore", "bmw": "block_max_wand"}
    for order, (name, algorithm) in product(_ORDERS, algorithms.items()):
        store = Store("pisa", "64", *order)
        options = {"algorithm": algorithm}
        yield Engine(f"pisa-{name}{store.order}", store, options, slow=True, exact=True)
    yield Engine("sindi", Store("sindi", "0"), slow=True)
    for pruning, query_prune, depth in product(sweeps.sindi_pruning, (0, 0.1, 0.3), (3, 10)):
        knobs = {"query_prune": query_prune, "depth": depth}
        setting = f"documents={pruning} query={query_prune} depth={depth}"
        yield Engine("sindi-approximate", Store("sindi", pruning), knobs, setting, slow=True)
    for reordered, block in product((True, False), sweeps.bmp_blocks):
        store = Store("bmp", str(block), reordered=reordered)
        yield Engine(f"bmp{store.order}", store, setting=f"block={block}", slow=True)


def _seismic(sweeps: Sweeps, documents: int) -> Iterator[Engine]:
    # These are the best known for 300,000, a million and 8.8 million documents.
    best = 600 if documents < 500_000 else 1000 if documents < 3_000_000 else 4000
    for postings, cut, factor in product(
        sweeps.seismic_postings or [best], sweeps.query_cuts, sweeps.heap_factors
    ):
        knobs = {"query_cut": cut, "heap_factor": factor}
        setting = f"postings={postings} cut={cut} heap={factor}"
        yield Engine("seismic", Store("seismic", str(postings)), knobs, setting)
