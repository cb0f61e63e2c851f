"""R's model formulas as the options that say the same. What is not understood in full is not translated."""

import itertools
import re
from dataclasses import dataclass, field

from ..spec.yaml_writer import Plain

_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_MOST_TERMS = 64
TERM_TYPES = ("regression", "logistic_regression", "count_regression", "cox_regression", "mixed_model")


class Untranslatable(ValueError):
    """The message says which part, and what to do about it."""


@dataclass
class Model:
    """A formula's right side."""

    terms: list[tuple[str, ...]] = field(default_factory=list)
    factors: list[str] = field(default_factory=list)
    random: list[Plain] = field(default_factory=list)
    # The options that special terms stand for, such as `strata`.
    special: dict[str, Plain] = field(default_factory=dict)

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term))

    @property
    def is_additive(self) -> bool:
        return all(len(term) == 1 for term in self.terms)

    @property
    def is_crossed(self) -> bool:
        return len(self.terms) + 1 == 1 << len(self.variables)


def translated(formula: str, kind: str) -> dict[str, Plain]:
    """The options of a step of that type; with `type`, if the formula calls for another."""
    left, tilde, right = formula.partition("~")
    if not tilde or len(formula) > 2000:
        raise Untranslatable("Name the columns under its options instead.")
    model, options = right_side(right), _left_side(left.strip(), kind)
    if "count" in options and len(model.variables) == 1:
        # One factor makes no table, so the left side is the other.
        model.terms.append((str(options.pop("count")),))
    if model.random and kind in ("regression", "anova"):
        kind, options = "mixed_model", {"type": "mixed_model", **options}
    if "subject" in model.special and kind == "anova":
        kind, options = "repeated_anova", {"type": "repeated_anova", **options}
    return options | model_options(model, kind)


def model_options(model: Model, kind: str) -> dict[str, Plain]:
    if model.random and kind != "mixed_model":
        raise Untranslatable(f"Random effects exist only for a measured response, in `mixed_model`, not in `{kind}`.")
    allowed = {
        "regression": {"intercept"},
        "count_regression": {"exposure"},
        "cox_regression": {"strata"},
        "repeated_anova": {"subject", "within"},
    }
    if extra := model.special.keys() - allowed.get(kind, set()):
        raise Untranslatable(f"`{kind}` has no counterpart of the formula's {min(extra)}.")
    names = model.variables
    found: dict[str, Plain]
    if kind in TERM_TYPES:
        predictors = [term[0] if len(term) == 1 else term for term in model.terms]
        found = {"predictors": predictors, "factors": model.factors, "random": model.random}
    elif kind == "anova" and names and (model.is_crossed or model.is_additive):
        found = {"factors": names} | ({} if model.is_crossed else {"interactions": False})
    elif kind == "anova":
        raise Untranslatable("An `anova` has all interactions or none. For some, use a `regression` step.")
    elif kind == "repeated_anova" and model.is_crossed and "subject" in model.special:
        within = model.special["within"]
        found = {"between": [name for name in names if isinstance(within, list) and name not in within]}
    elif kind in ("t_test", "rank_test", "survival") and len(names) <= 1:
        found = {"group": names[0] if names else []}
    elif kind in ("correlation", "contingency") and model.is_additive:
        found = {"columns" if kind == "correlation" else "factors": names}
    else:
        raise Untranslatable("Name the columns under its options instead.")
    return {name: value for name, value in (found | model.special).items() if value != []}


def right_side(text: str) -> Model:
    model, terms = Model(), list[tuple[str, ...]]()
    for part in _split(re.sub(r"-\s*1\s*(?=\+(?![^()]*\))|$)", "+ 0", text).lstrip("+ "), "+"):
        if part == "0":
            model.special["intercept"] = False
        elif found := re.fullmatch(r"\((.*)\|(.*)\)", part):
            model.random += _random(found[1], found[2])
        elif found := re.fullmatch(rf"offset\(log\(({_NAME})\)\)|strata\(({_NAME})\)", part):
            model.special["exposure" if found[1] else "strata"] = (found[1] or found[2]).strip("`")
        elif found := re.fullmatch(rf"Error\(({_NAME})\s*/(.*)\)", part):
            model.special |= {"subject": found[1].strip("`"), "within": right_side(found[2]).variables}
        elif part.startswith("Error("):
            raise Untranslatable("Name the `subject`, and list the factors that vary in each under `within`.")
        elif part != "1":
            terms += _crossed(part, model)
    model.terms = sorted({frozenset(term): term for term in terms}.values(), key=len)
    return model


def _crossed(text: str, model: Model) -> list[tuple[str, ...]]:
    """`a*b` is a, b and a:b."""
    terms: list[tuple[str, ...]] = []
    for part in _split(text, "*"):
        pieces = [_atom(piece, model) for piece in _split(part, ":")]
        own = [tuple(dict.fromkeys(sum(each, ()))) for each in itertools.islice(itertools.product(*pieces), 99)]
        terms += [*own, *(tuple(dict.fromkeys(a + b)) for a in terms for b in own)]
        if len(terms) > _MOST_TERMS:
            raise Untranslatable("List the terms under `predictors`, where [a, b] is an interaction.")
    return terms


def _atom(text: str, model: Model) -> list[tuple[str, ...]]:
    if re.fullmatch(_NAME, text):
        return [(text.strip("`"),)]
    if found := re.fullmatch(rf"(?:as\.factor|factor|C)\(({_NAME})\)", text):
        model.factors += {found[1].strip("`")} - {*model.factors}
        return [(found[1].strip("`"),)]
    if text.startswith("(") and text.endswith(")") and text.count("(") < 20:
        return [term for part in _split(text[1:-1], "+") for term in _crossed(part, model)]
    raise Untranslatable(
        f"Its part `{text[:80]}` is not a column: derive what is calculated in a `transform` step first."
        if re.search(r"\w", text)
        else "Name each column."
    )


def _random(effects: str, group: str) -> list[Plain]:
    model = right_side(effects) if "|" not in effects else None
    levels = [[name.strip("`") for name in _split(level, ":")] for level in _split(group, "/")]
    if not model or model.special or not model.is_additive or not re.fullmatch(rf"(?:{_NAME}|[\s:/])++", group):
        raise Untranslatable("Under `random`, each group has an intercept, and slopes that are correlated with it.")
    nested = [outer[0] if len(outer) == 1 else outer for outer in itertools.accumulate(levels)]
    if model.terms:
        return [{"group": each, "slopes": model.variables} for each in nested]
    return [each if isinstance(each, str) else {"group": each} for each in nested]


def _left_side(text: str, kind: str) -> dict[str, Plain]:
    if kind in ("survival", "cox_regression"):
        if not (
            found := re.fullmatch(rf"Surv\(\s*({_NAME})\s*,\s*({_NAME})\s*(?:==\s*['\"]?([\w.]+)['\"]?\s*)?\)", text)
        ):
            raise Untranslatable("Name the columns under `time` and `status`.")
        return {"time": found[1].strip("`"), "status": found[2].strip("`")} | ({"event": found[3]} if found[3] else {})
    if kind == "logistic_regression" and text.startswith("cbind("):
        raise Untranslatable("Give the successes as `response`, and the successes plus the failures as `trials`.")
    if not text and kind in ("correlation", "contingency"):
        return {}
    if kind == "correlation":
        raise Untranslatable("List the variables under `columns`.")
    if not re.fullmatch(_NAME, text):
        raise Untranslatable(f"Its response `{text[:80]}` is not a column: derive it in a `transform` step first.")
    return {"count" if kind == "contingency" else "response": text.strip("`")}


def _split(text: str, mark: str) -> list[str]:
    """Outside brackets and backticks."""
    parts, depth, quoted = [""], 0, False
    for character in text:
        quoted ^= character == "`"
        depth += 0 if quoted else (character == "(") - (character == ")")
        if character == mark and not depth and not quoted:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]
