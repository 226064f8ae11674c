"""Named methods, model presets and preset files, resolved into the numbers of one search."""

import functools
import json
import math
import numbers
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypedDict, Unpack

from twogti import _core
from twogti.errors import UsageError, check_name, warn
from twogti.files.limits import MAX_K
from twogti.files.output import atomic_text
from twogti.files.source import StrPath, open_source
from twogti.sources.pruning import parse_rule

ALGORITHMS = ("auto", "maxscore", "bmm", "bmw", "vbmw", "switch", "exhaustive")
_MIXES = ("alpha", "beta", "gamma")
_MAX_PRESET_BYTES = 1 << 20


class Options(TypedDict, total=False):
    """The keywords that every search takes besides `k` and `method`. None means the default."""

    model: str | None
    alpha: float | None
    beta: float | None
    gamma: float | None
    factor: float | None
    effort: float | None
    algorithm: str | None
    complete: bool | None
    maxp: bool | None
    regroup: bool | None
    maxp_separator: str | None
    prune: str | None
    preset: StrPath | None


@dataclass(frozen=True)
class Settings:
    """All that decides a search's result. `resolve` makes one from names."""

    k: int = 10
    method: str = "exact"  # a label, except that "r2" has two stages
    alpha: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    factor: float = 1.0
    effort: float = 1.0
    algorithm: str = "auto"
    complete: bool = False
    maxp: bool = False
    regroup: bool = False
    maxp_separator: str = "#"
    prune: str | None = None  # a rule for the queries' terms

    def __post_init__(self) -> None:
        _check_k(self.k)
        check_name("algorithm", self.algorithm, ALGORITHMS)
        for name in _MIXES:
            if not 0 <= self._number(name) <= 1:
                raise UsageError(f"{name} must be from 0 to 1, not {getattr(self, name)}")
        if not 0 < self._number("factor") < math.inf:
            raise UsageError(f"factor must be a finite number above 0, not {self.factor}")
        if not 0 < self._number("effort") <= 1:
            raise UsageError(f"effort must be above 0 and at most 1, not {self.effort}")
        if self.effort < 1 and not (self.one_mix and self.factor == 1 and self.algorithm == "auto"):
            raise UsageError(
                "effort belongs to the approximate method, which needs alpha = beta = gamma, "
                "factor 1 and the algorithm 'auto'"
            )
        for name in ("complete", "maxp", "regroup"):
            if getattr(self, name) not in (True, False):
                raise UsageError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if not (isinstance(self.maxp_separator, str) and self.maxp_separator):
            raise UsageError("the MaxP separator must be a string of at least one character")
        if self.prune is not None:  # one spelling, so that equal rules give equal settings
            object.__setattr__(self, "prune", str(parse_rule(self.prune)))

    def _number(self, name: str) -> float:
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise UsageError(f"{name} must be a number, not {value!r}")
        return float(value)

    @property
    def one_mix(self) -> bool:
        return self.alpha == self.beta == self.gamma

    @property
    def uses_bm25(self) -> bool:
        return max(self.alpha, self.beta, self.gamma) > 0

    @property
    def uses_learned(self) -> bool:
        return min(self.alpha, self.beta, self.gamma) < 1

    @property
    def by_document(self) -> bool:
        """Whether passages become documents."""
        return self.maxp or self.regroup

    def document_of(self, passage: str) -> str:
        """The id that a passage has as a hit."""
        return (self.by_document and passage.rpartition(self.maxp_separator)[0]) or passage

    def as_options(self, *stated: str) -> dict[str, Any]:
        """The keywords that give these settings. Of the defaults, only the `stated` ones."""
        stated += ("k", "method", *["effort"] * (self.method == "approximate"))
        usual = asdict(Settings())
        return {n: value for n, value in asdict(self).items() if n in stated or value != usual[n]}

    def request(self) -> _core.Request:
        return _core.Request(
            k=int(self.k),
            alpha=float(self.alpha),
            beta=float(self.beta),
            gamma=float(self.gamma),
            factor=float(self.factor),
            algorithm=self.algorithm,
            effort=float(self.effort),
            complete=bool(self.complete),
            two_stage=self.method == "r2",
            maxp="regroup" if self.regroup else "distinct" if self.maxp else "off",
            separator=self.maxp_separator,
        )


def resolve(
    k: int | None = None,
    method: str | None = None,
    default_method: str = "exact",
    default_maxp: bool = False,
    **options: Unpack[Options],
) -> Settings:
    """Explicit options win over a preset file, and that over the method's and model's values."""
    _check_keys(options, Options.__optional_keys__)
    given: dict[str, Any] = {"k": k, "method": method, **options}
    given = {name: value for name, value in given.items() if value is not None}
    if (preset := given.pop("preset", None)) is not None:
        if method is not None:
            raise UsageError("give a method or a preset, not both: the preset names its method")
        stored = read_preset(preset)
        if k is not None and stored.get("k", k) != k:
            message = f"{preset} was made for k = {stored['k']}, and is used with k = {k}"
            warn(message)
        given = stored | given
    return _from_names({"maxp": default_maxp} | given, default_method)


def _from_names(given: dict[str, Any], default_method: str) -> Settings:
    presets = builtin_presets()
    k = given.setdefault("k", 10)
    _check_k(k)
    method = given.setdefault("method", "approximate" if "effort" in given else default_method)
    model = given.pop("model", presets["default_model"])
    check_name("method", method, tuple(presets["methods"]))
    check_name("model", model, tuple(presets["models"]))
    of_model = {
        "gamma": given.get("gamma", presets["models"][model]["gamma"]),
        "beta": interpolate(presets["models"][model]["beta"], k),
    }
    values: dict[str, Any] = {
        name: of_model[value] if isinstance(value, str) else float(value)
        for name, value in presets["methods"][method].items()
    }
    if method == "approximate" and "gamma" in given:  # it searches by one mix, as `linear` does
        values["alpha"] = values["beta"] = given["gamma"]
    return Settings(**values | given)


@functools.cache
def builtin_presets() -> dict[str, Any]:
    return tomllib.loads(Path(_core.__file__).with_name("presets.toml").read_text("utf-8"))


def interpolate(by_depth: Mapping[str, float], k: int) -> float:
    """Linear in log k between the stated depths, and the nearest one outside them."""
    (low, at_low), *deeper = sorted((int(depth), float(x)) for depth, x in by_depth.items())
    for high, at_high in deeper:
        if low < k < high:
            return round(at_low + (at_high - at_low) * math.log(k / low, high / low), 12)
        if k >= high:
            low, at_low = high, at_high
    return at_low


def read_preset(path: StrPath) -> dict[str, Any]:
    """The options in a preset file: a TOML table with the names that `search` takes."""
    with open_source(path) as source:
        stored = source.toml(_MAX_PRESET_BYTES, "a search preset")
        try:
            if not stored:
                raise UsageError("it sets nothing")
            _check_keys(stored, {"k", "method", *Options.__optional_keys__} - {"preset"})
            _from_names(dict(stored), "exact")
        except (ValueError, RecursionError) as error:
            raise source.error(f"not a search preset: {error}") from None
    return stored


def write_preset(path: StrPath, settings: Settings, comment: str = "") -> None:
    """Writes a file for `search --preset`. The method's parameters are stated, not implied."""
    lines = [f"# {line}".rstrip() for line in comment.splitlines()]
    for name, value in settings.as_options(*_MIXES).items():
        lines.append(f"{name} = {json.dumps(value, ensure_ascii=False)}")
    with atomic_text(path) as out:
        out.write("\n".join(lines) + "\n")


def _check_k(k: Any) -> None:
    if isinstance(k, bool) or not isinstance(k, numbers.Integral) or not 1 <= int(k) <= MAX_K:
        raise UsageError(f"k must be a whole number from 1 to {MAX_K:,}, not {k!r}")


def _check_keys(given: Mapping[str, object], known: frozenset[str] | set[str]) -> None:
    for name in given:
        check_name("search option", name, sorted(known))
