"""The curves of a `survival` step: the horizon to which they are compared, and what they are too short for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, floats
from .....stats.outcomes.kaplan_meier import Curves
from ....errors import listing
from ....numerals import short
from ...base.ledger import Ledger

# With fewer events before the horizon, a restricted mean is far from normal.
FEW_EVENTS = 3
# A censored curve that falls this far with its last subjects has not shown that none survive.
_STEEP_END = 0.1


@dataclass(frozen=True)
class Levels:
    """The curves of some `by` groups that have equally many levels. Arrays are [levels, groups] or [groups].

    `column` and `time` are the options `group` and `time`.
    """

    column: str | None
    time: str
    groups: Ints
    names: np.ndarray
    curves: Sequence[Curves]
    pooled: Curves

    @property
    def ends(self) -> Floats:
        return floats([each.end for each in self.curves])

    def end_before(self, time: Floats | float) -> Bools:
        """The curves that are not known at that time."""
        return np.array([~each.is_known(time, np.arange(len(self.groups))) for each in self.curves])

    def where(self, chosen: Bools) -> Iterator[tuple[int, str, float]]:
        """Each group with chosen levels, a clause that names them (nothing for one curve), and their earliest end."""
        ends = np.where(chosen, self.ends, np.inf).min(axis=0)
        for place in np.flatnonzero(chosen.any(axis=0)).tolist():
            names = self.names[chosen[:, place], place].tolist()
            either = " or ".join(listing(names).rsplit(" and ", len(names) > 1))
            yield int(self.groups[place]), f" where '{self.column}' is {either}" if self.column else "", ends[place]

    def check_own_horizon(self, ledger: Ledger, horizon: Floats, trivial: float | None) -> None:
        pooled, is_first = self.pooled, self.ends == horizon
        for group, where, _ in self.where(is_first & (horizon == 0)):
            ledger.refuse(f"every time is 0{where}, so there is no follow-up to compare. Filter those rows out.", group)
        within = pooled.total(pooled.events * (pooled.time <= pooled.for_entries(horizon)))
        for group, where, end in self.where(is_first & (within < pooled.total(pooled.events) / 2)):
            ledger.warn(
                f"Follow-up ends at {short(end)}{where}, so the restricted means stop before most of the events. Only "
                "the log-rank test and the curves tell of later times. A small level can be filtered out in a "
                "transform step.",
                group,
            )
        for place in np.flatnonzero(horizon <= trivial) if trivial else ():
            ledger.warn(
                f"No difference can exceed the horizon of {short(horizon[place])}, so `trivial: {short(trivial or 0)}` "
                f"makes them all trivial. Set a smaller bound, in the unit of '{self.time}'.",
                self.groups[place],
            )

    def check_given_horizon(self, ledger: Ledger, horizon: float, longest: float) -> None:
        """`longest` is the longest time in the data, whatever its group."""
        for group, where, end in self.where(self.end_before(horizon)):
            beyond = f"`horizon: {short(horizon)}` lies beyond the follow-up{where}"
            way_out = f"Set it to {short(end)} or less, in the unit of '{self.time}', or remove it."
            if horizon > longest:
                ledger.refuse(f"{beyond}, and a curve is not known past its end. {way_out}", group)
            ledger.warn(
                f"{beyond}. The curve was carried on level, as if no more events came, so its restricted mean is "
                f"probably too high. {way_out}",
                group,
            )
        steep = [
            (each.survival[each.last] == 0)
            & (each.total(each.censored) > 0)
            & (each.preceding(each.survival, 1)[each.last] > _STEEP_END)
            for each in self.curves
        ]
        for group, where, _ in self.where((self.ends < horizon) & steep):
            ledger.warn(
                f"The curve{where} falls to zero before the horizon only because the few who were still followed had "
                "the event, so its restricted mean is probably too low. Set an earlier `horizon`.",
                group,
            )

    def note_few_events(self, ledger: Ledger, horizon: Floats) -> None:
        events = np.array([each.events_before(horizon) for each in self.curves])
        for group, where, _ in self.where(events == 0):
            ledger.undefined(
                f"There is no event before the horizon{where}, so the restricted mean is the horizon itself, with a "
                "cautious lower limit from the numbers at risk."
                + (" Its differences have intervals, but no test beside the log-rank test." if self.column else ""),
                group,
            )
        at_once = [each.survival[each.first] == 0 for each in self.curves]
        for group, where, _ in self.where((self.ends < horizon) & at_once):
            ledger.undefined(f"All have the event at one time{where}, so the restricted mean has no interval.", group)
        for group, where, _ in self.where((events > 0) & (events < FEW_EVENTS)):
            ledger.warn(
                f"There are fewer than {FEW_EVENTS} events before the horizon{where}, so the intervals are probably "
                "too narrow and the tests are rough. It takes more events to trust them.",
                group,
            )
