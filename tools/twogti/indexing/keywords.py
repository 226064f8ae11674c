"""Lets a public function take as keywords what it passes on as one value."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

_Keywords = ParamSpec("_Keywords")
_Options = TypeVar("_Options")
_First = TypeVar("_First")
_Result = TypeVar("_Result")


def with_keywords_of(
    options: Callable[_Keywords, _Options],
) -> Callable[
    [Callable[[_First, _Options], _Result]], Callable[Concatenate[_First, _Keywords], _Result]
]:
    """Turns `function(first, options)` into one that takes each option as a keyword.

    `help`, `inspect.signature` and type checkers then list the keywords as the function's own.
    """

    def decorate(function: Callable[[_First, _Options], _Result]) -> Any:
        own = inspect.signature(function)
        first = next(iter(own.parameters.values()))
        signature = own.replace(parameters=[first, *inspect.signature(options).parameters.values()])

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> _Result:
            try:
                given = signature.bind(*arguments, **keywords).arguments
            except TypeError as error:
                raise TypeError(f"{function.__qualname__}() {error}") from None
            return function(given.pop(first.name), options(**given))  # type: ignore[call-arg]

        described = [inspect.cleandoc(c.__doc__ or "") for c in options.__mro__[-2::-1]]  # type: ignore[attr-defined]
        call.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", *described])
        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate
