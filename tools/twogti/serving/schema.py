"""The bodies of requests and responses. They check requests, and make the OpenAPI schema."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from twogti.search.settings import ALGORITHMS, builtin_presets

if TYPE_CHECKING:
    Method: TypeAlias = str
    Algorithm: TypeAlias = str
else:
    Method = Literal[tuple(builtin_presets()["methods"])]
    Algorithm = Literal[ALGORITHMS]

Query: TypeAlias = Annotated[
    dict[str, float] | str,
    Field(description="Text, or terms with their weights.", examples=["how do bees find flowers"]),
]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1)] | None


class Options(BaseModel):
    """The library's search options, without those that name a file or a model."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    alpha: Share = None
    beta: Share = None
    gamma: Share = None
    factor: Annotated[float, Field(gt=0)] | None = None
    effort: Annotated[float, Field(gt=0, le=1)] | None = None
    algorithm: Algorithm | None = None
    complete: bool | None = None
    maxp: bool | None = None
    regroup: bool | None = None
    maxp_separator: Annotated[str, Field(min_length=1, max_length=16)] | None = None
    prune: Annotated[str, Field(max_length=64, examples=["top:16"])] | None = None


class Common(Options):
    k: int = Field(10, ge=1, description="The number of hits.")
    method: Method | None = None
    where: dict[str, Any] | None = Field(
        None, description="For each filter field a value, a list of values, or operators."
    )
    allow: list[str] | None = Field(None, description="Find only the documents with these ids.")
    deny: list[str] | None = Field(None, description="Never find these.")


class Search(Common):
    query: Query
    documents: bool = Field(True, description="Give each hit its stored record.")
    terms: bool = Field(False, description="Give each hit the terms that made its score.")


class Batch(Common):
    queries: dict[str, Query] | list[Query] = Field(description="By id, or numbered from 0.")
    documents: bool = Field(False, description="Give each hit its stored record.")


class Explain(Common):
    query: Query
    docid: str


class Term(BaseModel):
    term: str
    learned: float = Field(description="What the term's learned weight adds to the score.")
    bm25: float = Field(description="What its BM25 weight adds.")
    expands: list[Literal["query", "document"]] = Field(
        description="The texts that are known to lack the term, to which the model added it."
    )


class Passage(BaseModel):
    text: str
    start: int = Field(description="Where it starts in the document's text, in code points.")
    end: int


class MarkedPassage(Passage):
    marks: list[tuple[int, int]] = Field(
        description="The start and end of each matching word in `text`, in code points."
    )


class Hit(BaseModel):
    docid: str
    score: float
    document: dict[str, Any] | None = None
    passage: MarkedPassage | None = None
    terms: list[Term] | None = None


class Answer(BaseModel):
    warnings: list[str] = []


class Hits(Answer):
    hits: list[Hit]


class QueryHits(BaseModel):
    qid: str
    hits: list[Hit]


class BatchHits(Answer):
    results: list[QueryHits]


class ExplainedTerm(BaseModel):
    term: str
    weight: float
    bm25: float
    learned: float
    score: float
    read: bool


class Explanation(Answer):
    docid: str
    rank: int | None
    score: float | None
    complete_score: float
    outcome: str
    reason: str
    terms: list[ExplainedTerm]
    passage: Passage | None
    passage_id: str | None


class Refusal(BaseModel):
    detail: str
