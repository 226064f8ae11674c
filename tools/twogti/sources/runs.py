"""Runs: TREC's six columns, MS MARCO's three and ColBERT's four."""

from itertools import pairwise

from twogti.files.source import Source, StrPath
from twogti.records.fields import BadField, finite_number, is_number, shown
from twogti.records.tables import open_held
from twogti.sources.pairs import Columns, PairReader

Run = dict[str, dict[str, float]]

SCORE = ("score", "sim", "rank")
_FORMS = "write `query Q0 document rank score tag` or `query document rank`"


def read_run(path: StrPath, *, text_encoding: str | None = None) -> Run:
    """The score of each retrieved document, by query.

    As in trec_eval, ranks are ignored where there are scores. Without scores, a document's score is
    minus its rank.
    """
    run: Run = {}
    with open_held(path, text_encoding) as source:
        pairs = PairReader(source, SCORE, _columns)
        for query, document, written in pairs:
            scores = run.setdefault(query, {})
            if document in scores:
                raise pairs.error(
                    f"document {shown(document)} is listed twice for query {shown(query)}; "
                    "keep one, or split the file if it holds several runs"
                )
            try:
                scores[document] = finite_number(written, pairs.value_name or "rank")
            except BadField as error:
                raise pairs.error(str(error)) from None
        if pairs.value_name == "rank" or (pairs.value_name is None and _holds_ranks(source, run)):
            return {query: {d: -rank for d, rank in ranks.items()} for query, ranks in run.items()}
    return run


def _columns(cells: list[str]) -> Columns:
    width = len(cells)
    if width == 3:
        return Columns(0, 1, 2, None)
    if width == 4 and cells[1] in ("Q0", "0") and not (cells[2] in "01" and "." in cells[3]):
        raise BadField(f"these look like judgements, not a run; for a run, {_FORMS}")
    if width == 4 and cells[2].isdigit():
        return Columns(0, 1, 3, "score")
    # A tag may hold spaces; an id that does would push the rank and the score along.
    if width >= 5 and is_number(cells[3]) and (width <= 6 or not is_number(cells[5])):
        return Columns(0, 2, 4, "score")
    raise BadField(
        f"{shown(' '.join(cells))} is not a line of a run; {_FORMS}, with no whitespace in an id"
    )


def _holds_ranks(source: Source, run: Run) -> bool:
    """Whether a third and last column holds ranks, as in MS MARCO's form, or scores."""
    columns = [list(values.values()) for values in run.values()]
    if not all(value.is_integer() and value >= 0 for column in columns for value in column):
        return False
    if all(len(set(column)) == len(column) for column in columns) and (
        all(min(column) <= 1 and max(column) <= len(column) for column in columns)
        or all(a < b for column in columns for a, b in pairwise(column))
    ):
        return True
    if all(a >= b for column in columns for a, b in pairwise(column)):
        return False
    raise source.error(
        "the third column could be ranks or scores; add the header row `qid docid rank` or "
        "`qid docid score`. Judgements go in --qrels"
    )
