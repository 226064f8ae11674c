"""The commands of 2GTI's authors, and the runs that their program gave on NFCorpus."""

import shlex

from helpers.pisa_files import parse_run, tool

BETAS = {"fast": 0.3, "accurate": 0, "gti": 1}
ENCODINGS = ("block_simdbp", "tiled")
SEARCH = (
    "evaluate_queries -e {0} -i X.{0} -w X.wand -q queries.txt -k 10 -a maxscore --weighted -s gt "
    "--documents merged.doclex --alpha 1 --beta {1} --gamma 0.05"
)


def check_runs(tools, data, scratch):
    """The tools in the folder `tools` must give the authors' runs, in both encodings."""

    def run(command):
        return tool(*shlex.split(command), folder=tools, cwd=scratch).stdout

    for file in (data / "nfcorpus/pisa").iterdir():
        (scratch / file.name).symlink_to(file)
    run("create_wand_data -c merged -o X.wand -s gt -b 512")
    for encoding in ENCODINGS:
        run(f"compress_inverted_index -c merged -o X.{encoding} -e {encoding}")
    for method, beta in BETAS.items():
        plain, tuned = (run(SEARCH.format(encoding, beta)) for encoding in ENCODINGS)
        assert plain == tuned, method
        ours, theirs = (
            {(query, docid) for query, hits in parse_run(text).items() for docid, _ in hits}
            for text in (plain, (scratch / f"authors-{method}.trec").read_text())
        )
        assert len(ours) == len(theirs), method
        assert len(ours & theirs) >= 0.995 * len(theirs), method
