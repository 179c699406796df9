"""The parts of a certificate's check that workers compute."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline.errors import UserError
from pipeline.program.records import Cell
from pipeline.quadrature.records import Enclosure, Patch, Unbounded
from pipeline.runs import tasks
from pipeline.runs.decimals import radius_text
from pipeline.runs.pool import Pool, replies
from pipeline.runs.progress import Progress, duration
from pipeline.runs.records import PatchResult, overlap, total
from pipeline.runs.tasks import Span, Task

SAMPLES_PER_DIMENSION = 3  # on each axis's ellipse


class Rejected(UserError):
    """A certificate that fails its check. The message gives the cause."""

    exit_code = 1


@dataclass(frozen=True)
class Claim:
    """What a certificate states about one distinct cell."""

    label: str
    cell: Cell
    patches: tuple[PatchResult, ...]


@dataclass(frozen=True)
class _Place:
    """A patch of the cell with this key."""

    key: str
    index: int
    label: str
    cell: Cell
    stated: PatchResult


def examine(
    claims: Mapping[str, Claim], pool: Pool, progress: Progress, *, with_programs: bool
) -> None:
    """Recompute each truncation radius and, with the programs, each range; sample each bound."""
    work = [
        (place, Task(_examine, (place.cell, place.stated, with_programs)))
        for place in _places(claims)
    ]
    for place, fault in _compute(work, pool, progress, "patches examined"):
        if fault:
            raise Rejected(f"{place.label}: {fault}")


def recompute(
    claims: Mapping[str, Claim], pool: Pool, progress: Progress, backend: str
) -> dict[str, tuple[PatchResult, ...]]:
    """Prove each bound again, and return the cells with node sums computed afresh."""
    places = _places(claims)
    proofs = [(it, Task(_reprove, (it.cell, it.stated.patch, backend))) for it in places]
    spans = {}
    for place, (fault, found) in _compute(proofs, pool, progress, "patches bounded again"):
        if fault:
            raise Rejected(f"{place.label}: {fault}")
        spans[place.key, place.index] = found
    chunks = [
        (place, Task(tasks.node_sums, (place.cell, [(place.stated.patch, span)])))
        for place in places
        for span in spans[place.key, place.index]
    ]
    sums: dict[tuple[str, int], Enclosure] = dict.fromkeys(spans, total([]))
    for place, (value,) in _compute(chunks, pool, progress, "chunks summed again"):
        sums[place.key, place.index] += value
    fresh: dict[str, list[PatchResult]] = {key: [] for key in claims}
    for place in places:
        node_sum = sums[place.key, place.index]
        if not overlap(node_sum, place.stated.node_sum):
            error = radius_text(abs(node_sum.midpoint - place.stated.node_sum.midpoint))
            raise Rejected(f"{place.label}: the node sum is wrong by {error}")
        fresh[place.key].append(replace(place.stated, node_sum=node_sum))
    return {key: tuple(patches) for key, patches in fresh.items()}


def _places(claims: Mapping[str, Claim]) -> list[_Place]:
    return [
        _Place(key, index, f"patch {index + 1} of {claim.label}", claim.cell, stated)
        for key, claim in claims.items()
        for index, stated in enumerate(claim.patches)
    ]


def _compute(
    work: Sequence[tuple[_Place, Task]], pool: Pool, progress: Progress, what: str
) -> Iterator[tuple[_Place, Any]]:
    started, done = time.monotonic(), 0
    for finished in replies(pool, (task for _, task in work)):
        if finished is not None:
            place, reply = work[finished[0]][0], finished[1]
            if reply.error is not None:
                raise Rejected(f"{place.label}: {reply.error}")
            done += 1
            yield place, reply.value
        elapsed = time.monotonic() - started
        if 0 < done < len(work) and elapsed > 1 and progress.due():
            left = duration(elapsed * (len(work) - done) / done)
            progress.update(f"{done} of {len(work)} {what}; about {left} left")


def _examine(cell: Cell, stated: PatchResult, with_program: bool) -> str:
    from pipeline.quadrature.truncation import truncation_radii
    from pipeline.quadrature.verification import spot_check

    patch = stated.patch
    radii = truncation_radii(cell, patch)
    if len(radii) != len(stated.truncation):
        return f"it states {len(stated.truncation)} truncation radii, not {len(radii)}"
    for axis, (needed, claimed) in enumerate(zip(radii, stated.truncation, strict=True)):
        if claimed < needed:
            return (
                f"on axis {axis + 1}, a rule of {patch.rules[axis].nodes} nodes with its rho and M "
                f"has a truncation radius of {radius_text(needed)}, more than the stated "
                f"{radius_text(claimed)}"
            )
    if not with_program:
        return ""
    samples = SAMPLES_PER_DIMENSION * len(patch.box) + 2
    return spot_check(cell, patch, samples) if patch.rules else _range_fault(cell, stated)


def _range_fault(cell: Cell, stated: PatchResult) -> str:
    chunks = [(stated.patch, span) for span in tasks.spans(cell, stated.patch)]
    try:
        found = total(tasks.node_sums(cell, chunks))
    except Unbounded as error:
        return f"it has no rules, and no finite range: {error}"
    if stated.node_sum.lower <= found.lower and found.upper <= stated.node_sum.upper:
        return ""
    return "it has no rules, and its range is not inside the stated enclosure"


def _reprove(cell: Cell, patch: Patch, backend: str) -> tuple[str, tuple[Span, ...]]:
    from pipeline.quadrature.verification import reprove

    return reprove(cell, patch, backend) if patch.rules else "", tasks.spans(cell, patch)
