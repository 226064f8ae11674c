"""The program that a `Rival` runs. It may run under an older twogti, so it imports none of scripts.

Pickles come in on standard input: first the set-up, and then requests. Each gets an answer.
"""

import ctypes
import gc
import importlib.util
import os
import pickle
import sys
from typing import Any


def _load_binding(path: str, variables: dict[str, float]) -> None:
    """Puts another build of the compiled module in place of twogti's own."""
    library = ctypes.CDLL(path)
    for symbol, value in variables.items():
        ctypes.c_double.in_dll(library, symbol).value = value
    own = importlib.util.find_spec("twogti._core")
    spec = importlib.util.spec_from_file_location("twogti._core", path)
    assert own and spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.__file__ = own.origin  # twogti looks for its presets beside that file


def _open_index(path: str) -> Any:
    """Its `search_batch` returns `Results`, which hold the native time of each query.

    Every release makes those, and they are all that releases have in common for timing.
    """
    import twogti
    from twogti.search.results import Results

    Results.frame = lambda self: self  # type: ignore[assignment, method-assign, return-value]
    return twogti.Index(path)


def main() -> None:
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    path, queries, binding, variables = pickle.load(requests)
    if binding:
        _load_binding(binding, variables)
    index = _open_index(path)
    gc.disable()  # a collection would be charged to whichever query it fell in
    while requests.peek(1):  # type: ignore[union-attr]
        numbers, k, options, want_hits = pickle.load(requests)
        asked = {f"query-{place}": queries[number] for place, number in enumerate(numbers)}
        results = index.search_batch(asked, k, threads=1, **options)
        if want_hits:
            pickle.dump([[tuple(hit) for hit in hits] for _, hits in results.items()], answers)
        else:
            pickle.dump(float(results.seconds.sum()), answers)
        answers.flush()


if __name__ == "__main__":
    main()
