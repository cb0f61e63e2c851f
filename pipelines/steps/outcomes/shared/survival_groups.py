"""The curves of a `survival` step: the horizon to which they are compared, and what they are too short for."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from .....stats.errors import require
from .....stats.outcomes import kaplan_meier as km
from .....stats.outcomes.times import snapped
from ....errors import listing
from ....numerals import short
from ...base.outcome import Outcome

# With fewer events before the horizon, a restricted mean is far from normal.
FEW_EVENTS = 3
# A censored curve that falls this far with its last subjects has not shown that none survive.
_STEEP_END = 0.1


@dataclass(frozen=True)
class Groups:
    """`column` and `time` are the options `group` and `time`."""

    column: str | None
    time: str
    levels: Sequence[str]
    curves: Sequence[km.Curve]
    pooled: km.Curve

    def where(self, chosen: Sequence[object]) -> str:
        """A clause that names the chosen levels. Nothing for a single curve."""
        names = " or ".join(listing(compress(self.levels, chosen)).rsplit(" and ", sum(map(bool, chosen)) > 1))
        return f" where '{self.column}' is {names}" if self.column else ""

    def own_horizon(self, outcome: Outcome, trivial: float | None) -> float:
        where = self.where([not curve.end for curve in self.curves])
        horizon = km.common_follow_up(self.curves)
        require(horizon, f"every time is 0{where}, so there is no follow-up to compare. Filter those rows out.")
        if self.pooled.events[self.pooled.time <= horizon].sum() < self.pooled.events.sum() / 2:
            outcome.warn(
                f"Follow-up ends at {short(horizon)}{self.where([each.end == horizon for each in self.curves])}, so "
                "the restricted means stop before most of the events. Only the log-rank test and the curves "
                "tell of later times. A small level can be filtered out in a transform step."
            )
        if trivial and trivial >= horizon:
            outcome.warn(
                f"No difference can exceed the horizon of {short(horizon)}, so `trivial: {short(trivial)}` "
                f"makes them all trivial. Set a smaller bound, in the unit of '{self.time}'."
            )
        return horizon

    def checked_horizon(self, outcome: Outcome, asked: float, longest: float) -> float:
        """`longest` is the longest time in the data, whatever its group."""
        horizon = float(snapped([asked], np.append(self.pooled.time, longest))[0])
        if any(unknown := [not curve.is_known(horizon) for curve in self.curves]):
            end = min(curve.end for curve in compress(self.curves, unknown))
            beyond = f"`horizon: {short(asked)}` lies beyond the follow-up{self.where(unknown)}"
            way_out = f"Set it to {short(end)} or less, in the unit of '{self.time}', or remove it."
            require(horizon <= longest, f"{beyond}, and a curve is not known past its end. {way_out}")
            outcome.warn(
                f"{beyond}. The curve was carried on level, as if no more events came, so its restricted mean is "
                f"probably too high. {way_out}"
            )
        steep = [
            each.end < horizon
            and not each.survival[-1]
            and each.censored.any()
            and np.append(1, each.survival)[-2] > _STEEP_END
            for each in self.curves
        ]
        if any(steep):
            outcome.warn(
                f"The curve{self.where(steep)} falls to zero before the horizon only because the few who were "
                "still followed had the event, so its restricted mean is probably too low. Set an earlier `horizon`."
            )
        return horizon

    def note_few_events(self, outcome: Outcome, horizon: float) -> None:
        events = [curve.events_before(horizon) for curve in self.curves]
        if any(none := [not count for count in events]):
            outcome.undefined(
                f"There is no event before the horizon{self.where(none)}, so the restricted mean is the "
                "horizon itself, with a cautious lower limit from the numbers at risk."
                + (" Its differences have intervals, but no test beside the log-rank test." if self.column else "")
            )
        if any(at_once := [np.append(curve.survival, 1)[0] == 0 and curve.end < horizon for curve in self.curves]):
            outcome.undefined(
                f"All have the event at one time{self.where(at_once)}, so the restricted mean has no interval."
            )
        if any(few := [0 < count < FEW_EVENTS for count in events]):
            outcome.warn(
                f"There are fewer than {FEW_EVENTS} events before the horizon{self.where(few)}, so the "
                "intervals are probably too narrow and the tests are rough. It takes more events to trust them."
            )
