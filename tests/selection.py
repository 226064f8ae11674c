"""Chooses which tests run, for `make test`, `make test-all` and CI.

A test skips when it lacks something that it needs. Where CI is "true" that is a failure, except
in a `--quick` run, which is meant for a machine with nothing set up.
"""

import os
import sys
from pathlib import Path

import pytest

# Under the sanitizers these take minutes, and they have faults of their own.
OTHERS_ENGINES = ("dask", "distributed", "pyterrier_pisa", "sentence_transformers", "torch")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip the tests that are marked slow")
    parser.addoption("--no-skips", action="store_true", help="fail the tests that would skip")
    parser.addoption(
        "--in-process",
        action="store_true",
        help="leave out the tests that start twogti by `cli`, and skip those of others' engines",
    )
    parser.addoption(
        "--once",
        type=Path,
        metavar="FILE",
        help="leave out the tests that FILE lists, and add to it those that pass now",
    )


def pytest_configure(config):
    if config.getoption("in_process"):
        sys.meta_path.insert(0, WithoutOthersEngines())
    is_whole_ci_run = os.environ.get("CI") == "true" and not config.getoption("quick")
    if is_whole_ci_run or config.getoption("no_skips"):
        config.pluginmanager.register(SkipsFail())
    if path := config.getoption("once"):
        config.pluginmanager.register(Once(path, config))


def pytest_collection_modifyitems(config, items):
    if config.getoption("in_process"):
        config.hook.pytest_deselected(items=[item for item in items if "cli" in item.fixturenames])
        items[:] = [item for item in items if "cli" not in item.fixturenames]
    if config.getoption("quick"):
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip("slow: `make test-all` runs it"))


class WithoutOthersEngines:
    def find_spec(self, name, *_):
        if name in OTHERS_ENGINES:
            raise ModuleNotFoundError(f"{name} is left out of this run", name=name)


class SkipsFail:
    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_make_collect_report(self):
        return self.fail_if_skipped((yield))

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self):
        return self.fail_if_skipped((yield))

    @staticmethod
    def fail_if_skipped(report):
        if report.skipped and not hasattr(report, "wasxfail"):
            report.outcome = "failed"
            report.longrepr = f"in this run no test may skip. {report.longrepr[-1]}"
        return report


class Once:
    """Lets a second run, with more installed, do only what the first one skipped."""

    def __init__(self, path, config):
        self.path, self.config = path, config
        self.earlier = set(path.read_text().splitlines()) if path.exists() else set()
        self.passed = []

    def pytest_collection_modifyitems(self, items):
        done = [item for item in items if item.nodeid in self.earlier]
        self.config.hook.pytest_deselected(items=done)
        items[:] = [item for item in items if item.nodeid not in self.earlier]

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            self.passed.append(report.nodeid)

    def pytest_sessionfinish(self):
        # With xdist, the main process hears of every worker's results.
        if not hasattr(self.config, "workerinput"):
            with self.path.open("a") as file:
                file.writelines(f"{name}\n" for name in self.passed)
