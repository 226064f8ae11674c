"""One filter field of a snapshot: which documents have which values, and of what kinds."""

from collections.abc import Sequence

from twogti import _core
from twogti.errors import warn
from twogti.locks import cached
from twogti.records.fields import shown
from twogti.store import keys
from twogti.store.records import field_of
from twogti.store.snapshot import Snapshot

STRINGS = [keys.starting_with(keys.STRING), keys.starting_with(keys.DATE_STRING)]
# In this order, since a table's cell 12 is a string as well as a number.
KINDS = {
    "numbers": [keys.starting_with(keys.NUMBER)],
    "booleans": [keys.starting_with(keys.BOOLEAN)],
    "dates": [keys.starting_with(keys.DATE_STRING)],
    "strings": STRINGS,
}
ANY_VALUE = [one for ranges in KINDS.values() for one in ranges]
_FILLED = [
    (keys.STRING + b"\0", high) if low == keys.STRING else (low, high) for low, high in ANY_VALUE
]


class FilterField:
    def __init__(self, snapshot: Snapshot, name: str) -> None:
        self.name = name
        self._snapshot = snapshot
        self._records = [segment.records for segment in snapshot.segments if segment.records]
        self._columns = [records.columns[name] for records in self._records]
        self._lacking: dict[tuple[keys.Range, ...], tuple[_core.Filter, str] | None] = {}

    def having(
        self, ranges: Sequence[keys.Range], within: _core.Filter | None = None
    ) -> _core.Filter:
        return _core.having(within or self._snapshot.live, self._columns, ranges)

    def has_any(self, ranges: Sequence[keys.Range]) -> bool:
        return any(column.has_any(*one) for one in ranges for column in self._columns)

    @cached
    def has_parts(self) -> bool:
        return self.has_any([keys.starting_with(keys.PART)])

    def lacking(self, kind: Sequence[keys.Range]) -> tuple[_core.Filter, str] | None:
        """The documents that have a value, but none of this kind, and their description.

        None if there are none, as in most fields. A search then pays nothing for its checks.
        """
        if (key := tuple(kind)) not in self._lacking:
            bits = _core.without(self.having(_FILLED), self.having(kind))
            described = self.described(bits)
            self._lacking[key] = (bits, described) if described else None
        return self._lacking[key]

    def described(self, bits: _core.Filter) -> str:
        """Such as "3 documents, such as one with 'n/a'". Empty if there are none."""
        if (first := next(self._snapshot.places(bits), None)) is None:
            return ""
        value = field_of(self._records[first[0]].record(first[1]), self.name)
        count = self._snapshot.count(bits)
        return f"{count:,} document{'s, such as one' if count > 1 else ''} with {shown(value)}"

    def kinds(self) -> dict[str, _core.Filter]:
        """The documents of each kind that occurs. Each counts once."""
        rest, found = self.having(_FILLED), {}
        missing = _core.without(self._snapshot.live, rest)
        for kind, ranges in KINDS.items():
            found[kind] = self.having(ranges, rest)
            rest = _core.without(rest, found[kind])
        return {
            kind: bits
            for kind, bits in (found | {"missing": missing}).items()
            if self._snapshot.count(bits)
        }


def count_kinds(snapshot: Snapshot, *, warn_of_mixtures: bool = False) -> dict[str, dict[str, int]]:
    """For each filter field, how many documents hold each kind of value."""
    counts = {}
    for name in snapshot.manifest.filter_fields:
        field = FilterField(snapshot, name)
        kinds = field.kinds()
        counts[name] = {kind: snapshot.count(bits) for kind, bits in kinds.items()}
        kinds.pop("missing", None)
        if warn_of_mixtures and len(kinds) > 1:
            each = "; ".join(f"{kind} in {field.described(bits)}" for kind, bits in kinds.items())
            warn(f"the filter field {name!r} mixes kinds, and a range finds only its own: {each}")
    return counts
