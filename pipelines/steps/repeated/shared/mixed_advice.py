"""What to write in `mixed_model` for the options of its neighbours."""

from collections.abc import Mapping
from typing import Any

from ....errors import OptionError, refuse_if
from ....spec.options import as_written
from ....spec.yaml_writer import to_yaml
from ...means.shared.pairs import refuse_near_misses


def refuse_foreign_options(options: Mapping[str, Any]) -> None:
    """For the options as written."""
    refuse_near_misses({"pairwise": options.get("pairwise")})
    factors = [name for option in ("within", "between") for name in _names(options.get(option))]
    for option in ("subject", "id", "cluster", "groups"):
        if groups := _names(options.get(option)):
            rest = f", and in place of `within` and `between`, `factors: {to_yaml(factors)}`" if factors else ""
            raise OptionError(option, f"the groups of rows go under `random`. Write `random: {to_yaml(groups)}`{rest}.")
    for option in ("within", "between"):
        message = "list these under `predictors` or `factors`. The step sees for itself which vary within a group."
        refuse_if(option in options, option, message)
    message = (
        "this step takes none. To compare the levels of `arm` at each `visit`, leave out the term `arm` alone: "
        "`predictors: [visit, [visit, arm]]`. Each coefficient of the interaction is then one such difference."
    )
    refuse_if("simple_effects" in options, "simple_effects", message)
    bound, terms = options.get("trivial"), _names(options.get("predictors")) + _names(options.get("factors"))
    if isinstance(bound, int | float) and not isinstance(bound, bool) and terms:
        line = to_yaml({terms[0]: bound})
        raise OptionError("trivial", f"name the term whose coefficient it bounds, as in `trivial: {line}`.")


def _names(written: object) -> list[str]:
    names = map(as_written, written if isinstance(written, list) else [written])
    return [name for name in names if isinstance(name, str)]
