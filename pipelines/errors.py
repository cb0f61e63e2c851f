"""The error for a user's mistake, and the pieces that its messages are made of."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence

NO_MEMORY = "the machine ran out of memory. Use fewer rows, columns or terms, or allow the run more memory."
_SIGNS_OF_NO_MEMORY = (
    *("cannot allocate memory", "out of memory", "not enough memory", "memory allocation", "bad_alloc", "memoryerror"),
    # A thread's stack and a library's code need memory too.
    *("start new thread", "spawn thread", "failed to map segment"),
)


class InputError(Exception):
    """The spec, the data or the command line is wrong. `problems` holds one message for each fault found."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = list(problems)


class OptionError(ValueError):
    """A fault in one option, or in one `entry` of it. Whoever catches it knows the spec and adds the file and line."""

    def __init__(self, option: str, message: str, entry: str | int | tuple[str, ...] | None = None) -> None:
        super().__init__(message)
        self.option = option
        self.location = (option, *(entry if isinstance(entry, tuple) else () if entry is None else (entry,)))


class StepFaults(Exception):
    """All that a step found wrong with its options and its data when it put them together."""

    def __init__(self, faults: Sequence[OptionError | InputError]) -> None:
        super().__init__("\n".join(map(str, faults)))
        self.faults = faults


def refuse_if(condition: object, option: str, message: str) -> None:
    if condition:
        raise OptionError(option, message)


def own_fault(error: BaseException) -> str:
    """For an error that no input should have caused, unless it is one of the ways in which memory runs out."""
    if isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in _SIGNS_OF_NO_MEMORY):
        return NO_MEMORY
    return f"a fault in statspec ({type(error).__name__}: {error}). STATSPEC_DEBUG=1 shows where; please report it."


def missing_extra(subject: str, extra: str, package: str) -> InputError:
    return InputError(
        f"{subject} needs the `{extra}` extra. In statspec's source folder run "
        f'`pip install ".[{extra}]"`, or anywhere `pip install {package}`.'
    )


def loosely(name: str) -> str:
    """A name without its case, spacing and Unicode form."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("\u200b", "").split())


def suggestion(word: str, known: Iterable[str], noun: str = "choices") -> str:
    """The likeliest spelling, or else what there is to choose from."""
    names = {loosely(name)[:100]: name for name in known}
    if close := difflib.get_close_matches(loosely(word)[:100], list(names)[:20_000], n=1):
        return f"Did you mean '{names[close[0]]}'?"
    return f"The {noun} are {listing(names.values(), 20)}." if names else f"There are no {noun}."


def listing(names: Iterable[object], most: int = 8) -> str:
    """'a', 'b' and 'c', cut short when long."""
    items = list(names)
    shown = [f"'{shorten(str(name))}'" for name in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def shorten(text: str, most: int = 80) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
