"""Numbers in, frozen dataclasses out. The names listed here are public; the modules behind them are not."""

from .association.intraclass import intraclass_test
from .effects.effect_size import fixed_effect_size, random_effect_size
from .errors import AnalysisError

__all__ = ["AnalysisError", "fixed_effect_size", "intraclass_test", "random_effect_size"]
