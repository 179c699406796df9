import contextlib

import pytest

from pipeline.runs.tasks import perform
from tests.runs import support


class InlinePool:
    """Does each task in this process, and remembers it."""

    workers = 1

    def __init__(self):
        self.done = []
        self._replies = []

    def idle(self):
        return [] if self._replies else [0]

    def submit(self, slot, task):
        self.done.append(task.function.__name__)
        self._replies.append((slot, perform(task)))

    def collect(self, timeout):
        replies, self._replies = self._replies, []
        return replies


@pytest.fixture
def inline(monkeypatch):
    pool = InlinePool()
    for module in ("engine", "check"):
        monkeypatch.setattr(
            f"pipeline.runs.{module}.open_pool", lambda _: contextlib.nullcontext(pool)
        )
    return pool


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The results of `support.LONG_RUN` on two workers, with nothing going wrong."""
    folder = tmp_path_factory.mktemp("undisturbed")
    return support.results_of(support.start(*support.LONG_RUN, "--out", folder, "--workers", 2))
