"""Sparse vectors and matrices as Python's libraries hold them, for documents and queries alike."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Integral, Real
from types import NoneType
from typing import Any

from twogti.errors import warn
from twogti.files import limits
from twogti.records.fields import (
    QUERY_ID,
    BadField,
    Repeated,
    checked_text,
    find_name,
    is_number,
    shown,
    spelling_in,
    without_repeats,
)
from twogti.records.json_records import DECODER, Numeral
from twogti.records.plain_values import plain_id

# What the two members of one entry may be called, in order of preference.
TERM_NAMES = ("term", "token", "key", "word", "index", "tokenid", "termid", "id")
WEIGHT_NAMES = ("weight", "value", "score", "impact")
# The same for two lists that stand side by side. The core's `JsonVectors` has these names too.
TERM_LISTS = ("indices", "sparse_indices", "tokens", "terms", "token_ids", "term_ids")
WEIGHT_LISTS = ("values", "sparse_values", "weights", "scores", "impacts")

# Spark and others put these beside the two lists.
_SHAPE_NAMES = ("size", "type", "dim", "dimension", "dimensions", "length", "nnz")

_MAY_BE_MISSING = {"float16", "float32", "longdouble", "datetime64", "timedelta64", "NaTType"}
_FORMS = '{term: weight}, a list of (term, weight), or {"indices": [...], "values": [...]}'


def as_vector(value: object) -> dict[str, float]:
    """One vector as `{term: weight}`. A term that is an integer becomes its decimal string.

    It takes a mapping or a Series; a list of `(term, weight)`, or of `{"token", "weight"}`;
    two lists, such as `indices` and `values`; and a row of SciPy's, torch's or NumPy's.
    It takes those as JSON text too. A weight of None is left out. The range of the weights is for
    the caller to check. The core's `JsonVectors` is the fast path for documents in JSON.

    Raises:
        BadField: It is none of those, or it has a term twice.
    """
    entries = [(_term(term), weight) for term, weight in _entries(value)]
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
    if type(value) is Repeated:
        if len(names := {name_of(one, what) for one in value}) > 1:
            raise BadField(f"the {what} is given twice, as {shown([*value])}; keep one")
        return names.pop()
    if type(value) is not int:
        value = plain_id(value)
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise BadField(f"the {what} {shown(value)} must be a string or an integer")
    return str(value)


def id_of(value: Any, kind: str) -> str:
    """An id as a string. A column of integers with an empty cell holds them as floats."""
    if is_missing(value) or (isinstance(value, str) and not value):
        raise BadField(f"the {kind} id is {shown(value)}; give a string or a number")
    return checked_text(name_of(value, f"{kind} id"), f"{kind} id", limits.MAX_ID_BYTES)


def is_missing(value: object) -> bool:
    """Whether this is an empty cell of a DataFrame: None, NaN, or pandas' NA or NaT."""
    if value is None or isinstance(value, float):
        return value is None or value != value
    kind = type(value).__name__
    return kind == "NAType" or (kind in _MAY_BE_MISSING and bool(value != value))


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


def list_names(names: Sequence[str]) -> tuple[str, str] | None:
    """Which of these name a list of terms and the list of their weights."""
    terms, weights = spelling_in(names, TERM_LISTS), spelling_in(names, WEIGHT_LISTS)
    return (terms, weights) if terms and weights else None


def lists_in(record: Mapping[Any, Any]) -> tuple[str, str] | None:
    """The `list_names` of a record. Alone, `weights` may hold a whole vector, and `tokens` text."""
    filled = list_names([str(name) for name, value in record.items() if _is_flat_list(value)])
    return filled or list_names([str(name) for name, value in record.items() if is_missing(value)])


def needs_parsing(vector: dict[Any, Any]) -> bool:
    """A quick test. A dict that fails it maps terms to weights."""
    if not vector.keys().isdisjoint(TERM_LISTS):
        return True
    return not isinstance(next(iter(vector.values()), 0), float | int) or NoneType in map(
        type, vector.values()
    )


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
    if isinstance(value, str) and value.lstrip().startswith(("{", "[")):
        try:
            return _entries(DECODER.decode(value))
        except (ValueError, RecursionError) as error:
            raise BadField(f"the vector is not valid JSON ({error})") from None
    if isinstance(value, Repeated):
        raise BadField("the record has its vector twice; keep one")
    if hasattr(value, "items"):
        return _members(without_repeats(value)) if isinstance(value, Mapping) else value.items()
    if _has_lists(value):
        return _side_by_side(value.indices, getattr(value, "values", None))
    if _is_list(value):
        return map(_pair, value)
    raise BadField(f"the vector is {shown(value)}; give {_FORMS}")


def _members(value: Mapping[Any, Any]) -> Iterable[tuple[Any, Any]]:
    # A model's vocabulary has the words "indices" and "values" too, but not with lists.
    if {*map(type, value.values())} <= {int, float, Numeral, str}:
        return value.items()
    lists = {str(name): inner for name, inner in value.items() if _is_list(inner)}
    if names := list_names([*lists]):
        if any(_is_stray_weight(name, inner) for name, inner in value.items()):
            warn("a vector has numbers beside its lists of terms and weights; they are left out")
        return _side_by_side(lists[names[0]], lists[names[1]])
    if terms := spelling_in([*lists], TERM_LISTS):
        raise BadField(f"the vector has `{terms}`, but no list of `values`")
    # Qdrant gives a point's dense and sparse vectors by name.
    named = [v for v in value.values() if (isinstance(v, Mapping) and lists_in(v)) or _has_lists(v)]
    if len(named) > 1:
        raise BadField("the vector holds several others; name one with --vector-field, or keep one")
    return _entries(named[0]) if named and all(map(_is_named, value.values())) else value.items()


def _is_stray_weight(name: object, value: object) -> bool:
    is_weight = isinstance(value, Real | str) and is_number(str(value)) and float(value) != 0
    return is_weight and name not in _SHAPE_NAMES and find_name([str(name)], QUERY_ID) is None


def _is_named(value: object) -> bool:
    return value is None or _is_list(value) or _has_lists(value)


def _has_lists(value: object) -> bool:
    return _is_list(getattr(value, "indices", None))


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


def _term(term: Any) -> str:
    if type(term) is Numeral and not term.lstrip("-").isdigit():
        raise BadField(f"the term {term} must be a string or an integer")
    return name_of(term, "term")


def _weight(term: str, weight: Any) -> float:
    if type(weight) is Numeral:  # JSON's parser has checked it
        return float(weight)
    if is_number(weight) if isinstance(weight, str) else not isinstance(weight, bytes | bool):
        try:
            return float(weight)
        except OverflowError:
            return float("inf")
        except (TypeError, ValueError, RuntimeError):
            pass
    raise BadField(f"the weight of {shown(term)} is {shown(weight)}; it must be a number")
