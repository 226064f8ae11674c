"""The check of the C++ layers, which `make lint` runs."""

from pathlib import Path

import pytest

from scripts.cpp_layers import faults


def test_our_sources_keep_their_layers():
    tree = Path(__file__).parents[2] / "pisa-patches"
    assert (tree / "include/pisa/guided/store").is_dir()
    assert list(faults(tree)) == []


@pytest.mark.parametrize(
    ("file", "included", "fault"),
    [
        ("include/pisa/guided/store/a.hpp", '"pisa/guided/cells/index.hpp"', ":2: store must not"),
        (
            "src/kernels/deep/a.cpp",
            "<pisa/guided/cells/index.hpp>",
            "kernels must not include cells",
        ),
        ("include/pisa/guided/store/a.hpp", '"../cells/index.hpp"', "store must not include cells"),
        ("src/search/a.cpp", '"pisa/guided/guided_query.hpp"', "must not include guided_query"),
        ("include/pisa/guided/novel/a.hpp", "<vector>", "novel has no place among the layers"),
    ],
)
def test_a_file_out_of_place_is_named(tmp_path, file, included, fault):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f'#include "pisa/guided/support/error.hpp"\n#include {included}\n')
    (found,) = faults(tmp_path)
    assert found.startswith(str(tmp_path / file)) and fault in found
