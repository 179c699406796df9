"""Why a decomposition can be refused."""


class DecompositionError(ValueError):
    """The input cannot be decomposed. The message names the cause."""


class NotLinear(DecompositionError):
    """An expression is not piecewise linear in the variables and parameters."""


class NotConvex(DecompositionError):
    """The region has no single set of min/max bounds."""


class TooManyCells(DecompositionError):
    """The decomposition passed the caller's limit."""


class Undecidable(DecompositionError):
    """The sign of a constant could not be proved."""
