"""Stock PISA, from the pyterrier-pisa wheel."""

import shutil

import numpy as np
import pytest


def stock_module():
    return pytest.importorskip("pyterrier_pisa._pisathon")


class StockIndex:
    """The collection `folder/inv`. Stock PISA writes its index and WAND data, unless they exist."""

    def __init__(self, folder, scorer="quantized", stemmer="", **options):
        self._stock = stock_module()
        for suffix in ("termlex", "doclex"):
            if not (folder / f"fwd.{suffix}").exists():
                shutil.copy(folder / f"inv.{suffix}", folder / f"fwd.{suffix}")
        self._context = self._stock.RetrievalContext()
        self._stock.prepare_index(
            self._context, str(folder), "block_simdbp", scorer, stemmer, **options
        )
        [self.wand] = folder.glob(f"{scorer}*.q{options.get('quantize', 0)}.bmw.64")
        # The flags of a search by our tools on stock PISA's own files, but for the scorer.
        self.flags = [
            *("-e", "block_simdbp", "-i", f"{self.wand}.block_simdbp", "-w", self.wand),
            *("--terms", folder / "fwd.termlex", "--weighted"),
        ]

    def search(self, query, k, algorithm="maxscore"):
        """{document id: score}, best first, for text or {term: weight}."""
        unused, ids = np.empty((2, k), np.int32), np.empty(k, object)
        scores = np.empty(k, np.float32)
        is_text = isinstance(query, str)
        count = self._stock.retrieve(
            self._context,
            algorithm,
            [(0, query if is_text else {term: float(weight) for term, weight in query.items()})],
            k=k,
            threads=1,
            query_weighted=1,
            pretokenised=not is_text,
            result_qidxs=unused[0],
            result_docnos=ids,
            result_ranks=unused[1],
            result_scores=scores,
        )
        return dict(zip(ids[:count], scores[:count].tolist(), strict=True))
