"""Lets a long plan be made in instalments, so that a run can checkpoint between them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from pipeline.quadrature.search import Finding

_WORTH_KEEPING = 0.2  # modelled seconds; anything quicker is simply repeated


class Paused(Exception):
    """Plan again with the same request and the notebook's findings, to go on from here."""


@dataclass
class Notebook:
    """The findings of one request. Planning pauses after `instalment` modelled seconds of new
    ones. The plan is the same wherever it pauses."""

    findings: dict[str, Finding] = field(default_factory=dict)
    instalment: float = float("inf")

    def find(self, key: str, search: Callable[[], Finding]) -> Finding:
        if key in self.findings:
            return self.findings[key]
        if self.instalment <= 0:
            raise Paused
        finding = search()
        if finding.seconds > _WORTH_KEEPING:
            self.findings[key] = finding
            self.instalment -= finding.seconds
        return finding
