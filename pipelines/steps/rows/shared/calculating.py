"""What the steps that calculate expressions share: each expression's place in the spec, and their faults."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from .....stats.errors import AnalysisError
from ....errors import InputError, OptionError, StepFaults
from ....expressions import ExpressionError, check_types
from ...base.step import DataStep, Step

# What these columns hold is known before a result table exists.
_NUMBERS = ("estimate", "std_error", "lower", "upper", "statistic", "df", "df1", "df2", "p_value", "n")


class Written(NamedTuple):
    """An expression, with the option and the entry of it that it stands in."""

    text: str
    option: str
    entry: str | int | tuple[str, ...] | None = None


def written(option: str, texts: str | Sequence[str] | Mapping[str, str] | None) -> list[Written]:
    if isinstance(texts, Mapping):
        return [Written(text, option, name) for name, text in texts.items()]
    listed = [texts] if isinstance(texts, str) else texts or ()
    return [Written(text, option, place if len(listed) > 1 else None) for place, text in enumerate(listed)]


@dataclass
class Faults:
    """Lets a step go on past a faulty expression, so that all of them are reported at once."""

    found: list[OptionError | InputError] = field(default_factory=list)

    @contextlib.contextmanager
    def of(self, expression: Written) -> Iterator[None]:
        try:
            yield
        except ExpressionError as error:
            self.found.append(OptionError(expression.option, str(error), expression.entry))
        except InputError as error:
            self.found.append(error)
        except AnalysisError:
            # After a fault the rows are not those that were meant.
            if not self.found:
                raise

    def raise_any(self) -> None:
        if self.found:
            raise StepFaults(self.found)


class CalculatingStep(DataStep):
    rehearsed: ClassVar[bool] = True

    def expressions(self) -> list[Written]:
        """Those that see the data as it comes."""
        raise NotImplementedError

    def columns_read(self) -> None:
        return None

    def check_upstream(self, reference: str, upstream: Step, table: str) -> None:
        super().check_upstream(reference, upstream, table)
        if table and not upstream.rehearsed:
            numbers = [name for name in _NUMBERS if name not in getattr(upstream, "by", ())]
            for each in self.expressions():
                try:
                    check_types(each.text, numbers)
                except ExpressionError as error:
                    raise OptionError(each.option, str(error), each.entry) from None
