"""Failures that the command line reports in words, without a traceback."""


class UserError(Exception):
    """A request that cannot be met. The message names the cause."""

    exit_code = 2
