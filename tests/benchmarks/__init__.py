"""Speed and memory, measured: `python -m tests.benchmarks --help`. pytest collects nothing here."""
