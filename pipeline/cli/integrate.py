"""`integrate`: prove an enclosure of the integral in a problem file."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

from pipeline.cli.running import add_run_options, run_and_report, settings_from
from pipeline.problems import limits
from pipeline.runs.records import UnboundedCell, problem_job


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a TOML file with the keys integrand and bounds"
    )
    add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    from pipeline.problems.isolation import reduce_in_time
    from pipeline.problems.reading import read_problem

    start, settings = time.monotonic(), settings_from(args)
    problem = read_problem(args.file)
    limit = settings.time_limit
    # Even the shortest time limit leaves time to find the cells: without them there is no result.
    reduction = reduce_in_time(problem, max(limit or 0, limits.REDUCTION_SECONDS))
    spent = time.monotonic() - start
    if limit is not None and limit > 0:
        settings = replace(settings, time_limit=max(limit - spent, limit / 2))
    elif not settings.allow_long:
        settings = replace(settings, planning_limit=reduction.planning_seconds(spent))
    job = problem_job(problem.as_table(), reduction.cells, args.digits)
    try:
        status = run_and_report(job, settings, args.json)
    except UnboundedCell as error:
        raise reduction.refusal(error.cause, error.cell, error.point) from None
    if status:
        for kink in reduction.unsolved:
            print(f"note: the region could not be split exactly where {kink}", file=sys.stderr)
        if settings.planning_limit is not None:
            print("note: --time-limit SECONDS allows a longer search", file=sys.stderr)
    return status
