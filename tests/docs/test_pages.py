"""The manual is run: each page's sh and python blocks, in order, in one empty folder."""

import importlib.metadata
import re

import click
import pytest

from scripts import check_install, manual
from scripts.manual import PAGES, ROOT, blocks
from scripts.requirements import EXTRAS
from twogti.cli import main

COMMANDS = main.list_commands(click.Context(main))


def each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each_page([page for page in PAGES if manual.plain_examples(page)])
def test_plain_examples_run(page, tmp_path):
    manual.run(manual.plain_examples(page), tmp_path)


@each_page([page for page in PAGES if any(block.extra for block in blocks(page))])
def test_examples_with_extras_run(page, tmp_path):
    examples = [block for block in blocks(page) if block.follows_the_page]
    while not examples[-1].extra:
        examples.pop()
    for extra in {block.extra for block in examples} - {None}:
        for requirement in EXTRAS[extra]:
            if not any(importlib.metadata.distributions(name=re.match(r"[\w-]+", requirement)[0])):
                pytest.skip(f"needs the extra {extra}")
    manual.run(examples, tmp_path)


def test_ci_makes_each_target_that_the_manual_leaves_to_it():
    left = [block.code for page in PAGES for block in blocks(page) if block.note == "in-ci"]
    commands = [line.partition("#")[0].strip() for line in "".join(left).splitlines()]
    made = re.findall(r"(?m)^(?:\w+=\S+ )*check ([\w-]+)", (ROOT / ".ci/run").read_text())
    assert commands == ["make demo", "make test"]
    assert {command.removeprefix("make ") for command in commands} <= set(made)


def test_the_manual_runs_every_command():
    """So the check of the wheel, which runs the manual, tries a new command too."""
    assert set(COMMANDS) - manual.commands_with_examples() <= set(check_install.NEED_AN_EXTRA)


def test_install_commands_give_the_projects_path():
    """twogti is on no package index, where its name could be a stranger's."""
    files = [*PAGES, *(ROOT / "tools/twogti").rglob("*.py")]
    by_name = re.compile(r"pip install ['\"]?twogti")
    assert [file.name for file in files if by_name.search(file.read_text())] == []


def assert_options_exist(script):
    # A batch hands what follows -- to bench.
    script = re.sub(r"(twogti batch .*) -- ", r"\1\ntwogti bench ", script.replace("\\\n", " "))
    for name, rest in re.findall(r"\btwogti ([a-z]+) ([^|#\n]*)", script):
        command = main.get_command(click.Context(main), name)
        assert command, f"there is no command {name}"
        if name == "pisa":
            continue  # it passes them on to a tool
        known = {flag for option in command.params for flag in option.opts + option.secondary_opts}
        assert set(re.findall(r"(?<!\S)--?[a-z][\w-]*", rest)) <= known | {"--help"}


@each_page(PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_code_names_only_pages_that_exist():
    folders = ("tools", "pisa-patches", "scripts", "configs")
    kinds = (".py", ".cpp", ".hpp", ".sh", ".toml")
    files = [f for folder in folders for f in (ROOT / folder).rglob("*") if f.suffix in kinds]
    named = {name for file in files for name in re.findall(r"docs/[\w-]+\.md", file.read_text())}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def prose(page):
    return manual.FENCED.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    contents = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in contents] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example(name):
    text = main.get_command(click.Context(main), name).help
    assert "Example" in text
    assert f"twogti {name} " in text
    assert_options_exist(text[text.index("Example") :])
