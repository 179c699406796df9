"""Our proved enclosures beside other integrators, on the same integrals and the same clock."""

import importlib.util
import json
import tempfile
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from tests.benchmarks import markdown
from tests.benchmarks.measure import ROOT, measure
from tests.runs.support import stated

OURS, NESTED_ARB = "nerd-snipers", "acb.integral"
RACES = {
    "II,III": (NESTED_ARB, "mpmath.quad"),
    "I,I,III": ("scipy.integrate.nquad",),
    "I,I,I,II": ("scipy.integrate.cubature", "vegas"),
    "c5": ("scipy.integrate.cubature", "vegas"),
}
LEAST_CAP = 60
# An attempt counts if it overshoots the budget by no more than this factor.
GRACE = 1.1
SPEED_UP, ERROR_RATIO = 10, 10_000


@dataclass(frozen=True)
class Attempt:
    setting: str
    seconds: float
    value: Fraction
    claimed: float


def attempts(contender, target, budget):
    """A contender's attempts within `budget` seconds, or else its first, or why there is none."""
    if contender == "vegas" and importlib.util.find_spec("vegas") is None:
        return "not installed"
    arguments = ["-m", "tests.benchmarks.contenders", contender, target, budget]
    with tempfile.TemporaryDirectory() as kernels:
        result = measure(arguments, max(10 * budget, LEAST_CAP), kernels)
    lines = [json.loads(line) for line in result.output.splitlines()]
    found = [Attempt(**line | {"value": Fraction(line["value"])}) for line in lines]
    in_time = [each for each in found if each.seconds <= GRACE * budget or target == "II,III"]
    return in_time or found[:1] or f"**failed** ({result.failure})"


@cache
def _published():
    return json.loads((ROOT / "outputs" / "certificate.json").read_text())["results"]


def _reference(target, ours):
    """The tighter of our attempt and the published enclosure, from which true errors are taken."""
    published = stated(_published()[target])
    stored = Attempt("published", 0, published.midpoint, float(published.radius))
    return min(ours, stored, key=lambda each: each.claimed)


def race(target, budget):
    """Each contender's best attempt."""
    results = {name: attempts(name, target, budget) for name in (OURS, *RACES[target])}
    if isinstance(results[OURS], str):
        return results | dict.fromkeys(RACES[target], "no enclosure to compare with")
    ours = min(results[OURS], key=lambda each: each.claimed)
    reference = _reference(target, ours)

    def rank(attempt):
        return max(_error(attempt, reference), reference.claimed, 1e-30), attempt.seconds

    best = {name: min(it, key=rank) for name, it in results.items() if not isinstance(it, str)}
    return results | best | {OURS: ours}


def _error(attempt, reference):
    return float(abs(attempt.value - reference.value))


def _row(target, name, attempt, ours):
    if isinstance(attempt, str):
        return [target, name, attempt, "", "", ""]
    kind = "proved" if name in (OURS, NESTED_ARB) else "estimated"
    reference = _reference(target, ours)
    error = _error(attempt, reference)
    true = f"{error:.1e}" if error > 2 * reference.claimed else f"< {3 * reference.claimed:.0e}"
    timing = markdown.duration(attempt.seconds)
    claim = f"{attempt.claimed:.1e}, {kind}"
    return [target, name, attempt.setting, timing, claim, "" if name == OURS else true]


def _targets(results, budget):
    ours, nested = (results["II,III"][name] for name in (OURS, NESTED_ARB))
    if isinstance(ours, Attempt) and isinstance(nested, Attempt):
        ratio = nested.seconds / ours.seconds
        label = "30 digits of (II,III): nested Arb's time over ours"
        yield [label, f"{ratio:.3g}", SPEED_UP, markdown.met(ratio >= SPEED_UP)]
    ours, *others = results["I,I,I,II"].values()
    if finished := [each for each in others if isinstance(each, Attempt)]:
        ratio = min(_error(each, ours) for each in finished) / ours.claimed
        label = "(I,I,I,II): the best peer's true error over our proved radius"
        reached = ratio >= ERROR_RATIO and ours.seconds <= GRACE * budget
        yield [label, f"{ratio:.2g}", f"{ERROR_RATIO:,} in {budget:g} s", markdown.met(reached)]


def peers(options):
    results = {target: race(target, options.budget) for target in RACES}
    rows = [
        _row(target, name, attempt, best[OURS])
        for target, best in results.items()
        for name, attempt in best.items()
    ]
    return "\n\n".join(
        [
            f"One core each. (II,III) is run to 30 digits; the others show the best result of a "
            f"run of about {options.budget:g} s or less, if there is one. "
            "Peers integrate over the paper's bounds. Our kernels are compiled beforehand.",
            markdown.table(["Integral", "Method", "Setting", "Time", "Claim", "True error"], rows),
            markdown.table(
                ["Ratio", "Measured", "Target", ""], list(_targets(results, options.budget))
            ),
        ]
    )
