import doctest
from pathlib import Path


def test_the_examples_of_the_manual_run():
    page = Path(__file__).parents[2] / "docs" / "decomposition.md"
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert tried > 10 and not failed
