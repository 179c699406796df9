"""The published certificate gives the digits that the README claims. CI also runs `check` on it."""

import json
import re
from fractions import Fraction
from pathlib import Path

from pipeline import targets

ROOT = Path(__file__).parent.parent
RESULTS = json.loads((ROOT / "outputs" / "certificate.json").read_text("utf-8"))["results"]


def ends(name):
    return Fraction(RESULTS[name]["lower"]), Fraction(RESULTS[name]["upper"])


def test_the_readme_leads_with_an_enclosure_of_the_published_interval():
    stated = re.search(r"P = (\S+) +± (\S+)", (ROOT / "README.md").read_text("utf-8"))
    middle, radius = map(Fraction, stated.groups())
    lower, upper = ends("P")
    assert middle - radius <= lower < upper <= middle + radius
    assert radius <= Fraction(1, 10**30)


def test_the_twelve_integrals_have_sixteen_digits():
    twelve = {piece for count in targets.COUNTS for piece in targets.pieces(count)}
    assert len(twelve) == 12
    for lower, upper in map(ends, twelve):
        assert 0 < (upper - lower) / 2 <= Fraction(1, 10**16)
