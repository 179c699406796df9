"""The published certificate gives the digits that the README claims. CI also runs `check` on it."""

import json
import re
from fractions import Fraction

from pipeline import targets
from tests.runs.support import ROOT, stated

RESULTS = json.loads((ROOT / "outputs" / "certificate.json").read_text("utf-8"))["results"]


def test_the_readme_leads_with_an_enclosure_of_the_published_interval():
    lead = re.search(r"P = (\S+) +± (\S+)", (ROOT / "README.md").read_text("utf-8"))
    middle, radius = map(Fraction, lead.groups())
    published = stated(RESULTS["P"])
    assert middle - radius <= published.lower < published.upper <= middle + radius
    assert radius <= Fraction(1, 10**30)


def test_the_twelve_integrals_have_sixteen_digits():
    assert len(set(targets.PIECES)) == 12
    for piece in targets.PIECES:
        assert 0 < stated(RESULTS[piece]).radius <= Fraction(1, 10**16)
