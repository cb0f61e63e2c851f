"""How people label a row of summaries, and what each label could stand for."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .....stats.arrays import Floats

SD = r"s\.?d\.?|st(?:d|andard)?\.? ?dev(?:iation)?\.?|std\.?"
SE = r"s\.?e\.?(?:m\.?)?|st(?:d|andard)?\.? ?err(?:or)?\.?"
STATISTICS: dict[str, Callable[[Floats], Sequence[Any]]] = {
    r"(?:grand |sub-? ?)?totals?|sum|summe|gesamt": lambda x: [x.sum(), len(x)],
    r"(?:grand )?means?|average|avg\.?|mittelwert|moyenne": lambda x: [x.mean()],
    r"overall": lambda x: [x.sum(), x.mean()],
    r"median": lambda x: [np.median(x)],
    SD: lambda x: [x.std(ddof=1), x.std()],
    SE: lambda x: [x.std(ddof=1) / np.sqrt(len(x))],
    r"var|variance": lambda x: [x.var(ddof=1), x.var()],
    r"%? ?cv ?%?": lambda x: [scale * x.std(ddof=1) / x.mean() for scale in (1, 100)],
    r"n|count": lambda x: [len(x)],
    r"min\.?|minimum": lambda x: [x.min()],
    r"max\.?|maximum": lambda x: [x.max()],
}
TOTAL, MEAN, OVERALL, MEDIAN, *_ = STATISTICS
_PLAIN = f"{TOTAL}|{MEAN}|{OVERALL}"
# Python and Polars read this alike. A total or a mean may name its group, before or after.
LABEL = (
    rf"(?i:(?:{'|'.join(STATISTICS)})(?: ?\(.+\))? ?[:=]?"
    rf"|(?:{_PLAIN}|{MEDIAN}|{SD}|sem)[ :_].+|.+[ _](?:{_PLAIN}|{MEDIAN}|sd|sem):?)"
)
# Labels that mark a summary only where the numbers bear them out.
VAGUE_LABEL = (
    r"(?i:(?:all(?: .+)?|[Σ∑Ø⌀]|x̄|sums|averages|ave?|tot|combined|pooled|altogether|results?|summary|alle|insgesamt"
    r"|durchschnitt|somme|ensemble|suma|soma|somma|totale|totaal|totalt|media|média|promedio|gemiddelde|razem"
    r"|итого|всего|среднее|合计|合計|总计|平均)\.?:?)"
)
