"""The one error that the statistics raise."""

from collections.abc import Mapping


class AnalysisError(ValueError):
    """The numbers cannot support the analysis. The message names the cause and, where there is one, the way out."""


class RefusedError(AnalysisError):
    """Some members of a stack cannot be analysed, each for its own reason. It reads as the first of these."""

    def __init__(self, reasons: Mapping[int, str]) -> None:
        super().__init__(next(iter(reasons.values())))
        self.reasons = reasons


def require(condition: object, message: str) -> None:
    """Raise an AnalysisError unless the condition holds."""
    if not condition:
        raise AnalysisError(message)
