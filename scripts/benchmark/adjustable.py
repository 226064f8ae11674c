"""A build of twogti's compiled module in which the engine's tuned constants are variables."""

import ctypes
import re
import subprocess
import sys
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_INCLUDED_AS = "pisa/guided/engine/tuning.hpp"
HEADER = _ROOT / "pisa-patches/include" / _INCLUDED_AS
_CONSTANT = re.compile(r"^constexpr double (\w+) =", re.MULTILINE)


def constants_of(header: str) -> list[str]:
    return _CONSTANT.findall(header)


def symbol_of(constant: str) -> str:
    return f"twogti_tuning_{constant}"


def with_variables(header: str) -> str:
    """Each is exported, even if no code reads it."""
    variable = (
        rf'[[gnu::used, gnu::visibility("default")]] inline double \1 asm("{symbol_of("")}\1") ='
    )
    return _CONSTANT.sub(variable, header)


def build_binding(folder: Path) -> Path:
    """Builds with the project's own CMake files, which find the changed header first."""
    import nanobind

    folder = folder.resolve()
    header, text = folder / "include" / _INCLUDED_AS, with_variables(HEADER.read_text())
    # Writing the same text again would compile everything again.
    if not header.exists() or header.read_text() != text:
        header.parent.mkdir(parents=True, exist_ok=True)
        header.write_text(text)
    settings = {
        "SKBUILD": "ON",
        "Python_EXECUTABLE": sys.executable,
        "nanobind_DIR": nanobind.cmake_dir(),
        "CMAKE_CXX_FLAGS": f'-iquote "{folder / "include"}"',
    }
    defines = [f"-D{name}={value}" for name, value in settings.items()]
    configure = ["cmake", "-S", str(_ROOT), "-B", str(folder), "-G", "Ninja", *defines]
    for command in (configure, ["cmake", "--build", str(folder), "--target", "_core"]):
        subprocess.run(command, check=True, stdout=sys.stderr)
    return next(folder.glob("pisa-patches/python/_core*.so"))


def value_of(constant: str, binding: Path) -> float:
    """As the compiler worked it out, since the header may give an expression."""
    return ctypes.c_double.in_dll(ctypes.CDLL(str(binding)), symbol_of(constant)).value
