"""The hardware and software that a measurement comes from."""

import hashlib
import os
import platform
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from twogti import _core
from twogti.exchange.pisa_tools import TOOLS, tools_directory

_PACKAGES = ("twogti", "ir-measures", "pytrec-eval-terrier", "numpy", "scipy", "pandas")


def hardware() -> dict[str, str]:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return {
        "processor": model[1] if model else platform.machine(),
        "instruction set": _core.active_isa(),
        "logical cores": str(os.cpu_count()),
        "memory": f"{installed_memory() / 2**30:.0f} GiB",
        "system": f"{platform.system()} {platform.machine()}",
    }


def installed_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def versions() -> dict[str, str]:
    found = {"Python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found | {"twogti's build": build_digest(), "compiler": _core.compiler()}


@cache
def build_digest() -> str:
    """Stands for twogti's code as installed. Many builds share one version number."""
    package = Path(__file__).parents[1]
    sources = [*package.rglob("*.py"), *package.rglob("*.toml")]
    return _digest([Path(_core.__file__), *sorted(sources)])


@cache
def tools_digest() -> str:
    return _digest(sorted(file for file in tools_directory().iterdir() if file.name in TOOLS))


def _digest(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in files:
        digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()[:16]
