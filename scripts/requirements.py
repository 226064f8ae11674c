"""Prints requirements that pyproject.toml declares, so that pip can install them with no build.

build                     what a build needs
extras [--without EXTRA]  the dependencies, and those of the extras
lowest [EXTRA]...         the dependencies, or else these extras' own, each pinned to its bound
study                     those of the extras that the paper's studies need
"""

import argparse
import re
import tomllib
from pathlib import Path

_PYPROJECT = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
BUILD: list[str] = _PYPROJECT["build-system"]["requires"]
DEPENDENCIES: list[str] = _PYPROJECT["project"]["dependencies"]
EXTRAS: dict[str, list[str]] = _PYPROJECT["project"]["optional-dependencies"]


def of_extras(names: list[str]) -> list[str]:
    return [line for name in names for line in EXTRAS[name]]


def pinned_to_bound(requirement: str) -> str:
    if not (parts := re.fullmatch(r"([^>]+)>=([\w.]+)[^;]*(;.*)?", requirement)):
        raise ValueError(f"pyproject.toml: {requirement} does not begin with a lower bound")
    name, bound, marker = parts.groups("")
    return f"{name}=={bound}{marker}"


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("kind", choices=["build", "extras", "study", "lowest"])
    parser.add_argument("extras", nargs="*")
    parser.add_argument("--without")
    arguments = parser.parse_args()
    if unknown := set(arguments.extras) - set(EXTRAS):
        parser.error(f"there is no extra {min(unknown)}; choose from {', '.join(EXTRAS)}")
    if arguments.kind == "build":
        lines = BUILD
    elif arguments.kind == "extras":
        lines = DEPENDENCIES + of_extras([name for name in EXTRAS if name != arguments.without])
    elif arguments.kind == "study":
        lines = EXTRAS["pyserini"] + EXTRAS["datasets"]
    else:
        # An extra may need more of a dependency than twogti does, so they are not pinned together.
        lines = [pinned_to_bound(line) for line in of_extras(arguments.extras) or DEPENDENCIES]
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
