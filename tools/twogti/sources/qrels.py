"""Relevance judgements, in TREC's, BEIR's and NTCIR's forms."""

import os

from twogti.errors import InputError
from twogti.records.fields import BadField, shown
from twogti.records.value_tables import is_value
from twogti.sources import beir
from twogti.sources.pairs import Columns, PairReader, Pairs
from twogti.sources.published import located

Qrels = dict[str, dict[str, int]]

MAX_GRADE = 10_000  # trec_eval allocates an array as long as the largest grade
LEAST_GRADE = -1  # it crashes on a query whose grades are all lower
_GRADE = ("relevance", "rel", "label", "score", "grade", "judgement", "judgment")
_FORMS = "write `query 0 document grade` or `query document grade`"


def read_qrels(given: Pairs, *, text_encoding: str | None = None) -> Qrels:
    """The grade of each judged document, by query.

    `given` may also be a BEIR folder, a collection of ir_datasets, or a list of paths.
    """
    parts = list(given) if isinstance(given, list | tuple) else []
    qrels: Qrels = {}
    for part in parts if parts and isinstance(parts[0], str | os.PathLike) else [given]:
        _add(qrels, _located(located(part, "qrels")), text_encoding)
    return qrels


def _located(given: Pairs) -> Pairs:
    if isinstance(given, str | os.PathLike) and beir.is_folder(given):
        if (file := beir.judgements_in(given)) is None and not beir.is_table(given):
            raise InputError(f"{given}: this is a folder without qrels/test.tsv; name a file")
        return file or given
    return given.qrels_iter() if hasattr(given, "qrels_iter") else given


def _add(qrels: Qrels, given: Pairs, text_encoding: str | None) -> None:
    reader, block = PairReader("the judgements", _GRADE, _columns), None
    for block in reader.blocks(given, text_encoding):
        grades = reader.numbers(list(map(_without_level, block.values)), block.places, "grade")
        for place, query, document, number in zip(*block[:3], grades, strict=True):
            if abs(number) > MAX_GRADE or not number.is_integer():
                wanted = f"it must be a whole number, at most {MAX_GRADE:,} in size"
                raise reader.error(f"the grade is {number:g}; {wanted}", place)
            grade = max(int(number), LEAST_GRADE)
            # Public judgements repeat some of their lines.
            if (earlier := qrels.setdefault(query, {}).setdefault(document, grade)) != grade:
                raise reader.error(
                    f"document {shown(document)} is judged twice for query {shown(query)}, "
                    f"as {earlier} and as {grade}; keep one",
                    place,
                )
    if block is None:
        raise reader.error(f"there are no judgements in it; {_FORMS}")


def _without_level(grade: object) -> object:
    """NTCIR writes 2 as L2."""
    return grade.removeprefix("L") if isinstance(grade, str) and is_value(grade) else grade


def _columns(cells: list[str]) -> Columns:
    if len(cells) not in (3, 4):
        hint = "is this a run? For judgements, " if len(cells) == 6 else ""
        raise BadField(f"{len(cells)} columns in {shown(' '.join(cells))}; {hint}{_FORMS}")
    return Columns(0, len(cells) - 2, len(cells) - 1, "relevance")
