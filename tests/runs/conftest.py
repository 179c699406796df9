import contextlib

import pytest

from pipeline.runs.pool import InlinePool
from tests.runs import support


class RecordingPool(InlinePool):
    def __init__(self):
        super().__init__()
        self.done = []

    def submit(self, slot, task):
        self.done.append(task.function.__name__)
        super().submit(slot, task)


@pytest.fixture
def inline(monkeypatch):
    pool = RecordingPool()
    for module in ("engine", "check"):
        monkeypatch.setattr(
            f"pipeline.runs.{module}.open_pool", lambda *_, **__: contextlib.nullcontext(pool)
        )
    return pool


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The results of `support.LONG_RUN` on two workers, with nothing going wrong."""
    folder = tmp_path_factory.mktemp("undisturbed")
    return support.results_of(support.start(*support.LONG_RUN, "--out", folder, "--workers", 2))
