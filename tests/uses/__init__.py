"""How the tests that hold for every step type use each one. A module may define:

- ON_DATA, ON_FIT, ALONE: by type, options for the contract test.
- COLUMNS: by name, a function of the row numbers and the common columns that makes a further column for that test.
- cases(counts): by type, a Case for the test of sentences. After a colon, a key can name one of several forms.
- SILENT: the types that give estimates or plans, and draw no conclusion.
"""

from collections.abc import Callable
from typing import NamedTuple

LEADING_TEST = ("tests", {"recommended": True})


class Case(NamedTuple):
    """A step with one effect, and the row that holds it. `size` names its estimate, if that is not `estimate`."""

    options: dict
    table: str
    where: dict
    null: float = 0
    size: str = ""
    # The row of the test, where that is in another table.
    test: tuple | None = None
    # Makes the step's data from the effect, in standard errors, and the common columns.
    data: Callable | None = None
    # False for a form of the step that refuses `alternative`.
    sided: bool = True
