"""Expands a config's methods, fills, depths and sweeps into the trials of one collection."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from twogti.errors import UsageError
from twogti.experiment.design import AS_MERGED, BM25_ONLY, Group, Trial, Variant
from twogti.experiment.sections import Section
from twogti.indexing.options import FILLS, TRANSFORMS
from twogti.search.settings import Settings, builtin_presets, interpolate, resolve
from twogti.sources.pruning import parse_rule

SYMBOLS = {"alpha": "α", "beta": "β", "gamma": "γ", "factor": "F", "effort": "effort", "k": "k"}
PRUNED = {"prune": "documents", "query_prune": "queries"}  # parameters whose values are rules
GRID_KEYS = ("methods", "depths", "fills", "algorithms", "factors", "transforms", "by_query_class")

_MIXES = ("alpha", "beta", "gamma")
# What a method's table may hold, and the list that gives it otherwise.
_AXES = {
    "k": "depths",
    "transform": "transforms",
    "fill": "fills",
    "algorithm": "algorithms",
    "factor": "factors",
}
_SEARCH = dict.fromkeys(SYMBOLS, float) | {"k": int, "algorithm": str, "complete": bool}
_CHOICE = _SEARCH | dict.fromkeys(("method", "name", "fill", "transform", "index", *PRUNED), str)
_PAPERS_METHODS = ("exact", "bm25", "gt", "gti", "accurate", "fast")


@dataclass(frozen=True)
class Grid:
    """What decides the meaning of a method's name for one collection."""

    top: Section
    collection: str
    model: dict[str, Any]  # gamma, and beta by depth
    grouping: dict[str, Any]  # MaxP's options
    has_learned: bool
    has_bm25: bool
    usual: Variant  # the index of a method that asks for no other
    is_ready: bool = False  # the config names a built index, so there is no other
    is_merged: bool = False  # the BM25 side comes only merged with the learned one

    def group(self, section: Section, name: str) -> Group:
        """A table, or with `parameter` a sweep: each method, under each value of each list."""
        parameter = section.get("parameter", str, None)
        steps: list[dict[str, Any]] = [{}]
        if parameter is not None:
            section.choice("parameter", parameter, SYMBOLS | PRUNED)
            steps = [{parameter: value} for value in section.each("values", [_CHOICE[parameter]])]
        depths = self.top.each("depths", [int], [10, 1000])
        defaults: dict[str, list[Any]] = {
            "k": depths if section is self.top else depths[:1],
            "transform": [""],
            "fill": [self.usual.fill],
            "algorithm": ["auto"],
            "factor": [1.0],
        }
        axes = [section.each(_AXES[key], [_CHOICE[key]], defaults[key]) for key in _AXES]
        curves = []
        for point in product(*axes):
            outer = dict(zip(_AXES, point, strict=True))
            for entry in self._methods(section, parameter):
                choice = read_choice(entry)
                if parameter != "k" and choice.get("k", outer["k"]) != outer["k"]:
                    if choice["k"] not in axes[0]:
                        raise entry.error(f"k = {choice['k']} is not among the `depths`, {axes[0]}")
                    continue
                # A method's name promises its own α, β and γ.
                is_custom = parameter in _MIXES
                curve = [self.trial(entry, outer | choice | step, is_custom) for step in steps]
                if curve not in curves:
                    curves.append(curve)
        by_query_class = section.get("by_query_class", bool, False)
        return Group(name, curves, parameter, section.get("figure", str, name), by_query_class)

    def trial(self, section: Section, choice: dict[str, Any], is_custom: bool = False) -> Trial:
        """The trial that a method's table means. `section` is blamed for its mistakes."""
        method = section.choice("method", choice["method"], builtin_presets()["methods"])
        k = choice.get("k", 10)
        given = {key: value for key, value in choice.items() if key in _SEARCH and key != "k"}
        given["prune"] = rule_of(section, choice.get("query_prune")) or None
        try:
            settings = self._settings(method, k, given)
            usual = self._settings(method, k, {})
        except UsageError as error:
            raise section.error(error) from None
        if (settings.uses_bm25 and not self.has_bm25) or (
            settings.uses_learned and not self.has_learned
        ):
            missing = "`learned`" if self.has_bm25 else "`bm25` or `text`"
            raise section.error(f"the method {method!r} needs a collection with {missing}")
        if is_custom and method != "r2":
            settings = replace(settings, method="custom")
        variant, first_stage = self._variants(section, choice, settings)
        label = self._label(choice.get("name"), settings, usual, variant, first_stage)
        return Trial(self.collection, settings, variant, first_stage, label)

    def beside(self, section: Section, choice: dict[str, Any], other: Trial) -> Trial:
        """The trial of `choice` at the depth of `other`, and in one collection its transform."""
        if other.collection == self.collection:
            choice = choice | {"transform": other.variant.transform or "none"}
        return self.trial(section, choice | {"k": other.settings.k})

    def _methods(self, section: Section, parameter: str | None) -> list[Section]:
        default: tuple[str, ...] = _PAPERS_METHODS
        if not (self.has_learned and self.has_bm25):
            default = ("exact",) if self.has_learned else ("bm25",)
        elif parameter in PRUNED:
            default = ("exact",)
        elif parameter not in (None, "k"):
            default = ("approximate",) if parameter == "effort" else ("fast",)
        inherits = parameter in (None, "k") and "methods" not in section.values
        owner = self.top if inherits else section
        return [
            owner.child("methods", number, {"method": entry} if isinstance(entry, str) else entry)
            for number, entry in enumerate(owner.each("methods", [str, dict], default), 1)
        ]

    def _settings(self, method: str, k: int, given: dict[str, Any]) -> Settings:
        Settings(k=k)  # refuses a wrong depth before β is interpolated at it
        of_model = {
            "gamma": given.get("gamma", self.model["gamma"]),
            "beta": interpolate(self.model["beta"], k),
        }
        preset = builtin_presets()["methods"][method]
        mixes = {key: float(of_model.get(preset[key], preset[key])) for key in _MIXES}
        options: Any = mixes | given | self.grouping
        return resolve(k, method, **options)

    def _variants(
        self, section: Section, choice: dict[str, Any], settings: Settings
    ) -> tuple[Variant, Variant | None]:
        fill = choice.get("fill") or self.usual.fill
        transform = choice.get("transform") or self.usual.transform or "none"
        if fill not in ("", AS_MERGED) or fill != self.usual.fill:
            section.choice("fill", fill, FILLS)
        section.choice("transform", transform, ("none", *TRANSFORMS))
        index = section.choice("index", choice.get("index", "bm25"), ("bm25", "merged"))
        prune = rule_of(section, choice.get("prune", self.usual.prune))
        if prune and not self.has_learned:
            raise section.error("`prune` is for learned weights, and the collection has none")
        transform = "" if transform == "none" else transform
        merged = Variant(fill if self.has_bm25 else "", transform, prune=prune)
        if self.is_ready:
            if merged[:2] != self.usual[:2]:
                raise section.error(
                    f"the ready index is {self.usual.name!r}, not {merged.name!r}; "
                    "name the collection's inputs in place of `index`"
                )
            return self.usual._replace(prune=prune), None
        if self.is_merged:
            return merged, None
        # As in the paper, BM25 and R2's first stage search an index of the BM25 side alone.
        if not self.has_learned or (index == "bm25" and settings.method == "bm25"):
            if settings.uses_learned:
                raise section.error("the method 'bm25' takes no alpha, beta or gamma below 1")
            return BM25_ONLY, None
        is_two_index = index == "bm25" and settings.method == "r2" and settings.alpha == 1
        return merged, BM25_ONLY if is_two_index else None

    def _label(
        self,
        name: str | None,
        settings: Settings,
        usual: Settings,
        variant: Variant,
        first_stage: Variant | None,
    ) -> str:
        """The method's name, and whatever that name does not imply."""
        stated = _MIXES if settings.method == "custom" else ()
        details = [
            f"{symbol}={getattr(settings, key):g}"
            for key, symbol in SYMBOLS.items()
            if key in stated or (name is None and getattr(settings, key) != getattr(usual, key))
        ]
        details += [settings.algorithm] * (settings.algorithm != "auto")
        details += ["complete"] * settings.complete
        details += [f"{variant.fill} fill"] * (variant.fill not in ("", self.usual.fill))
        details += [variant.transform] * bool(variant.transform)
        if variant.prune != self.usual.prune and not variant.bm25_only:
            details.append(f"documents {variant.prune or 'unpruned'}")
        details += [f"queries {settings.prune}"] * bool(settings.prune)
        if settings.method in ("bm25", "r2") and BM25_ONLY not in (variant, first_stage):
            details.append("merged index")
        return (name or settings.method) + (f" ({', '.join(details)})" if details else "")


def read_choice(
    entry: Section, *other_keys: str, usual: dict[str, str] | None = None
) -> dict[str, Any]:
    """The options in a method's table. `usual` may give its method."""
    entry.allow(*_CHOICE, *other_keys)
    given = {key: entry.get(key, kind) for key, kind in _CHOICE.items() if key in entry.values}
    return (usual or {"method": entry.get("method", str)}) | given


def rule_of(section: Section, written: str | None) -> str:
    """A rule to prune by, in its one spelling. Empty for none."""
    try:
        return "" if written in (None, "", "none") else str(parse_rule(written))
    except UsageError as error:
        raise section.error(error) from None
