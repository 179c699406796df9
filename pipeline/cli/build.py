"""The `build` command."""

import argparse
import sys
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the folder that holds integrands/ and outputs/ (default: the current one)",
    )
    parser.add_argument(
        "--check", action="store_true", help="write nothing, and exit with 1 if a file is stale"
    )


def run(args: argparse.Namespace) -> int:
    from pipeline import build

    if not args.check:
        build.require_writable(args.out)
    files = build.all_files()
    place = args.out.resolve()
    if not args.check:
        changed = build.write(args.out, files)
        print(f"{len(files)} generated files in {place}; {len(changed)} changed")
        return 0
    differences = build.differences(args.out, files)
    for name, reason in differences.items():
        print(f"{reason}: {name}", file=sys.stderr)
    if differences:
        print(f"{place} is out of date: run `build` without --check", file=sys.stderr)
        return 1
    print(f"{len(files)} generated files in {place} are up to date")
    return 0
