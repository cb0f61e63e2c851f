"""Numbers as text, in APA's manner. Rounding never makes a value look like exactly zero or one."""

import math
from collections.abc import Sequence

UNDEFINED = "undefined"
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def fixed(value: float, decimals: int) -> str:
    """Thousands are marked from five digits on, so that 1234 looks the same in a table, a test and an interval."""
    text = f"{value:,.{max(decimals, 0)}f}"
    text = text.replace(",", "") if len(text.lstrip("-").partition(".")[0]) == 5 else text
    return text.replace("-", "−" if text.strip("-0.,") else "")


def raised(digits: str) -> str:
    return digits.translate(_RAISED)


def scientific(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.replace('-', '−')}\u00a0×\u00a010{raised(str(int(exponent)))}"


def decimals_for(value: float, digits: int) -> int:
    """The decimals that show so many significant digits; negative for large numbers."""
    return digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2]) if value else 0


def is_extreme(value: float) -> bool:
    return value != 0 and not 1e-4 <= abs(value) < 1e13


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return UNDEFINED
    if isinstance(value, int):
        return fixed(value, 0)
    return scientific(value, digits) if is_extreme(value) else fixed(value, decimals_for(value, digits))


def short(value: float | None) -> str:
    """Without padding zeros: for values that the user wrote, counts, and degrees of freedom."""
    return UNDEFINED if value is None else f"{value:.12g}".replace("-", "−")


def degrees(value: float | None) -> str:
    return UNDEFINED if value is None else short(round(value, 2))


def statistic(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    return scientific(value, 3) if abs(value) >= 1e7 else fixed(value, 2)


def _bounded_decimals(value: float, least: int) -> int:
    gap = min(abs(value), abs(1 - abs(value)))
    return max(least, decimals_for(gap, 1)) if 0 < gap < 0.5 * 10**-least else least


def _without_zero(text: str) -> str:
    return text.replace("0.", ".", 1) if text.lstrip("−").startswith("0.") else text


def bounded(value: float | None, decimals: int = 2) -> str:
    """A correlation or a share, without its leading zero."""
    if value is None:
        return UNDEFINED
    if 0 < abs(value) < 1e-12 or 0 < abs(1 - abs(value)) < 1e-12:
        value = float(round(value))
    needed = _bounded_decimals(value, decimals)
    return scientific(value, 2) if needed > 6 and abs(value) < 0.5 else _without_zero(fixed(value, needed))


def percent(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    value = 1.0 if abs(value - 1) < 1e-12 else value
    if 0 < abs(value) < 1e-5 or 0 < 1 - value < 1e-5:
        return "almost 100%" if value > 0.5 else "almost 0%"
    decimals = max(_bounded_decimals(value, 2), 3 if 0 < abs(value) < 0.0995 else 2)
    return fixed(100 * value, decimals - 2) + "%"


def level(confidence: float) -> str:
    return f"{100 * confidence:.8g}%"


def p_cell(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    if value < 0.001 or 0.9995 <= value < 1 - 1e-12:
        return "< .001" if value < 0.001 else "> .999"
    # A value just under a usual threshold must not round up to it.
    decimals = next(
        d for d in range(3, 17) if not any(value < bound <= round(value, d) for bound in (0.01, 0.05, 0.1)) or d > 8
    )
    return _without_zero(fixed(value, decimals))


def p_clause(value: float | None) -> str:
    text = p_cell(value)
    return f"p {text}" if text[0] in "<>" or value is None else f"p = {text}"


def interval_decimals(values: Sequence[float | None], digits: int) -> int:
    """Enough for the largest of an estimate and its limits, and to tell the limits apart."""
    known = [value for value in values if value is not None] or [0.0]
    largest, width = max(map(abs, known)), max(known) - min(known)
    decimals = decimals_for(largest, digits)
    return max(decimals, decimals_for(width, 2)) if width > 1e-13 * largest else decimals


def together(values: Sequence[float | None], is_bounded: bool = False, finest: float = 0) -> list[str | None]:
    """An estimate and its limits, rounded alike. A size of `finest` would keep two digits."""
    known = [value for value in values if value is not None]
    if is_bounded:
        width = max(known, default=0) - min(known, default=0)
        decimals = min(decimals_for(width, 1) + 1, 6) if 1e-12 < width < 0.03 else 2
        decimals = max(decimals, *(min(_bounded_decimals(value, 2), 3) for value in [*known, 0]))
        return [None if value is None else bounded(value, decimals) for value in values]
    decimals, largest = interval_decimals(values, 3), max(map(abs, known), default=0)
    decimals = max(decimals, decimals_for(finest, 2)) if finest > 1e-13 * largest else decimals

    def one(value: float) -> str:
        if is_extreme(largest) and value:
            return scientific(value, max(2, decimals + 1 + math.floor(math.log10(abs(value)))))
        if abs(value) < 1e-13 * largest:
            return fixed(0, decimals)
        return fixed(value, decimals) if abs(value) >= 10.0**-decimals else number(value, 2)

    # Between the brackets of an interval, a comma in a number would be misread.
    return [None if value is None else one(value).replace(",", "") for value in values]
