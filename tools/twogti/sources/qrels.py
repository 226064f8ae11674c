"""Relevance judgements, in TREC's, BEIR's and NTCIR's forms."""

from twogti.errors import InputError
from twogti.files.source import StrPath
from twogti.records.fields import BadField, finite_number, shown
from twogti.records.tables import is_value, open_held
from twogti.sources import beir
from twogti.sources.pairs import Columns, PairReader

Qrels = dict[str, dict[str, int]]

GRADE = ("relevance", "rel", "label", "score", "grade", "judgement", "judgment")
_FORMS = "write `query 0 document grade` or `query document grade`"
_MAX_GRADE = 10_000  # trec_eval allocates an array as long as the largest grade


def read_qrels(path: StrPath, *, text_encoding: str | None = None) -> Qrels:
    """The grade of each judged document, by query. `path` may be a BEIR folder."""
    if beir.is_folder(path):
        if (file := beir.judgements_in(path)) is None:
            raise InputError(f"{path}: this is a folder without qrels/test.tsv; name a file")
        path = file
    qrels: Qrels = {}
    with open_held(path, text_encoding) as source:
        pairs = PairReader(source, GRADE, _columns)
        for query, document, written in pairs:
            if isinstance(written, str) and written.startswith("L") and is_value(written):
                written = written[1:]
            try:
                grade = checked_grade(finite_number(written, "grade"))
            except BadField as error:
                raise pairs.error(str(error)) from None
            if (earlier := qrels.setdefault(query, {}).setdefault(document, grade)) != grade:
                raise pairs.error(
                    f"document {shown(document)} is judged twice for query {shown(query)}, "
                    f"as {earlier} and as {grade}; keep one"
                )
        if not qrels:
            raise source.error(f"there are no judgements in it; {_FORMS}")
    return qrels


def checked_grade(grade: float) -> int:
    if not abs(grade) <= _MAX_GRADE or grade != int(grade):
        raise BadField(
            f"the grade is {grade:g}; it must be a whole number, at most {_MAX_GRADE:,} in size"
        )
    return int(grade)


def _columns(cells: list[str]) -> Columns:
    if len(cells) not in (3, 4):
        hint = "is this a run? For judgements, " if len(cells) == 6 else ""
        raise BadField(f"{len(cells)} columns in {shown(' '.join(cells))}; {hint}{_FORMS}")
    return Columns(0, len(cells) - 2, len(cells) - 1, "relevance")
