"""Hashes of the code that results depend on."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

from pipeline.runs.records import digest

PACKAGE = Path(__file__).resolve().parent.parent
ENGINE_SOURCES = ("program/*.py", "quadrature/**/*.py", "native/**/*.py", "runs/tasks.py")
ENGINE_LIBRARIES = ("python-flint", "llvmlite")


def library_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"


@cache
def engine_hash() -> str:
    """Covers the code that plans and sums a cell, and the libraries that do its arithmetic."""
    files = sorted(path for pattern in ENGINE_SOURCES for path in PACKAGE.glob(pattern))
    sources = (hashlib.sha256(path.read_text("utf-8").encode()).hexdigest() for path in files)
    return digest(*sources, *map(library_version, ENGINE_LIBRARIES))
