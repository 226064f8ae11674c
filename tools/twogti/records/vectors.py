"""Sparse vectors and matrices as Python's libraries hold them, for documents and queries alike."""

import sys
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Integral
from typing import Any

from twogti.records.fields import BadField, find_name, shown
from twogti.records.json_records import Numeral
from twogti.records.plain_values import plain_id

# What the two members of one entry may be called, in order of preference.
TERM_NAMES = ("term", "token", "key", "word", "index", "tokenid", "termid", "id")
WEIGHT_NAMES = ("weight", "value", "score", "impact")
# The same for two lists that stand side by side. The core's `JsonVectors` has these names too.
TERM_LISTS = ("indices", "sparse_indices", "tokens", "terms", "token_ids", "term_ids")
WEIGHT_LISTS = ("values", "sparse_values", "weights", "scores", "impacts")

_FORMS = '{term: weight}, a list of (term, weight), or {"indices": [...], "values": [...]}'


def as_vector(value: object) -> dict[str, float]:
    """One vector as `{term: weight}`. A term that is an integer becomes its decimal string.

    It takes a mapping or a Series; a list of `(term, weight)`, or of `{"token", "weight"}`;
    two lists, such as `indices` and `values`; and a row of SciPy's, torch's or NumPy's.
    A weight of None is left out. The range of the weights is for the caller to check.

    Raises:
        BadField: It is none of those, or it has a term twice.
    """
    entries = [(name_of(term, "term"), weight) for term, weight in _entries(value)]
    vector = {term: _weight(term, weight) for term, weight in entries if weight is not None}
    if len(vector) < len(entries):
        [(term, times)] = Counter(term for term, _ in entries).most_common(1)
        if times > 1:
            raise BadField(f"the vector has the term {shown(term)} twice; give it one weight")
    return vector


def name_of(value: Any, what: str) -> str:
    """An id or a term as a string. `what` is which of them, for the message."""
    if type(value) is str:
        return value
    if type(value) is not int:
        value = plain_id(value)
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise BadField(f"the {what} {shown(value)} must be a string or an integer")
    return str(value)


def is_missing(value: object) -> bool:
    """Whether this is an empty cell of a DataFrame: None, NaN, or pandas' NA or NaT."""
    if value is None or isinstance(value, float):
        return value is None or value != value
    if isinstance(value, imported("numpy", "generic")):
        return bool(value != value)
    return value is imported("pandas", "NA") or value is imported("pandas", "NaT")


def imported(library: str, name: str) -> Any:
    """A library's member, or `_Absent` if the library is not imported, or only partly so far.

    No value can be of a library before that, and another thread may be importing it right now.
    """
    return getattr(sys.modules.get(library), name, _Absent)


class _Absent:
    """Nothing is an instance of this."""


def is_matrix(value: Any) -> bool:
    """Whether this has rows and columns of weights: SciPy's, torch's, or NumPy's floats."""
    return _is_numeric_array(value) and value.ndim == 2


def as_csr(array: Any) -> Any:
    """A matrix or a row that `is_matrix` or `as_vector` takes, as SciPy's `csr_array`."""
    from scipy import sparse

    shape = tuple(array.shape) if array.ndim == 2 else (1, array.shape[0])
    if _is_tensor(array):
        entries = array.detach().cpu().to_sparse_coo().coalesce()
        places = entries.indices().numpy()
        rows = places[0] if len(places) == 2 else 0 * places[0]
        return sparse.csr_array((entries.values().double().numpy(), (rows, places[-1])), shape)
    if array.dtype == "float16":  # SciPy has no such type
        array = array.astype("float32")
    return sparse.csr_array(array.reshape(shape))


def matrix_rows(matrix: Any) -> Iterator[dict[str, float]]:
    """Each row as a vector, whose terms are the columns' numbers."""
    csr = as_csr(matrix).astype("float64")
    csr.sum_duplicates()
    starts = csr.indptr.tolist()
    for row in map(slice, starts, starts[1:]):
        yield dict(zip(map(str, csr.indices[row].tolist()), csr.data[row].tolist(), strict=True))


def entry_fields(names: Sequence[str]) -> tuple[int, int] | None:
    """Which members of an entry such as `{"token": "cat", "weight": 2}` hold those two."""
    term, weight = find_name(names, TERM_NAMES), find_name(names, WEIGHT_NAMES)
    return None if term is None or weight is None else (term, weight)


def list_names(names: Container[str]) -> tuple[str, str] | None:
    """Which of these name a list of terms and the list of their weights."""
    terms = next((name for name in TERM_LISTS if name in names), None)
    weights = next((name for name in WEIGHT_LISTS if name in names), None)
    return (terms, weights) if terms and weights else None


def lists_in(record: Mapping[Any, Any]) -> tuple[str, str] | None:
    """The `list_names` of a record. Alone, `weights` may hold a whole vector, and `tokens` text."""
    names = [name for name in (*TERM_LISTS, *WEIGHT_LISTS) if name in record]
    filled = list_names([name for name in names if _is_flat_list(record[name])])
    return filled or list_names([name for name in names if is_missing(record[name])])


def may_hold_lists(vector: dict[Any, Any]) -> bool:
    """A quick test. A dict that fails it can only map terms to weights."""
    return not vector.keys().isdisjoint(TERM_LISTS)


def _is_flat_list(value: Any) -> bool:
    is_sequence = isinstance(value, list | tuple) or getattr(value, "ndim", None) == 1
    return is_sequence and not any(map(_is_list, islice(value, 1)))


def _is_tensor(value: object) -> bool:
    return isinstance(value, imported("torch", "Tensor"))


def _is_numeric_array(value: Any) -> bool:
    """A dense array of integers is not taken for weights, as it may be a list of tokens."""
    if _is_tensor(value):
        return bool(value.is_floating_point() or "sparse" in str(value.layout))
    is_dense = isinstance(value, imported("numpy", "ndarray"))
    return hasattr(value, "tocsr") or (is_dense and value.dtype.kind == "f")


def _entries(value: Any) -> Iterable[tuple[Any, Any]]:
    if _is_numeric_array(value):
        if value.ndim != 1 and (value.ndim != 2 or value.shape[0] != 1):
            raise BadField(f"the vector has the shape {tuple(value.shape)}; give one row")
        return next(matrix_rows(value)).items()
    if hasattr(value, "items"):
        # A model's vocabulary has the words "indices" and "values" too, but not with lists.
        if isinstance(value, Mapping):
            lists = [name for name in (*TERM_LISTS, *WEIGHT_LISTS) if _is_list(value.get(name))]
            if names := list_names(lists):
                return _side_by_side(value[names[0]], value[names[1]])
            if lists and lists[0] in TERM_LISTS:
                raise BadField(f"the vector has `{lists[0]}`, but no list of `values`")
        return value.items()  # type: ignore[no-any-return]
    if _is_list(getattr(value, "indices", None)):
        return _side_by_side(value.indices, getattr(value, "values", None))
    if _is_list(value):
        return map(_pair, value)
    raise BadField(f"the vector is {shown(value)}; give {_FORMS}")


def _is_list(value: object) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def _side_by_side(indices: Any, values: Any) -> Iterable[tuple[Any, Any]]:
    if not _is_list(values):
        raise BadField("the vector has `indices`, but no list of `values`")
    terms, weights = (x.tolist() if hasattr(x, "tolist") else list(x) for x in (indices, values))
    if len(terms) != len(weights):
        raise BadField(f"the vector has {len(terms):,} terms, but {len(weights):,} weights")
    return zip(terms, weights, strict=True)


def _pair(entry: Any) -> tuple[Any, Any]:
    if isinstance(entry, Mapping):
        if found := entry_fields([str(name) for name in entry]):
            members = list(entry.values())
            return members[found[0]], members[found[1]]
    elif _is_list(entry) and len(members := list(entry)) == 2:
        return members[0], members[1]
    raise BadField(f"the vector has the entry {shown(entry)}; give {_FORMS}")


def _weight(term: str, weight: Any) -> float:
    if isinstance(weight, Numeral) or not isinstance(weight, str | bytes | bool):
        try:
            return float(weight)
        except OverflowError:
            return float("inf")
        except (TypeError, ValueError, RuntimeError):
            pass
    raise BadField(f"the weight of {shown(term)} is {shown(weight)}; it must be a number")
