"""From a spec file to typed steps, collecting every fault on the way."""

import graphlib
import hashlib
import json
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..data.formats.text.encoding import decode
from ..data.source import Source
from ..errors import InputError, OptionError, suggestion
from ..steps import step_class, step_types
from ..steps.base.step import Step
from .messages import salvaged, validated
from .model import MAX_STEPS, Settings, Spec
from .parameters import substitute
from .yaml_reader import MAX_NESTING, MAX_SPEC_BYTES, Document, read_yaml

_NAME = re.compile(r"\w[\w \-]{0,99}")


def load_spec(
    source: Path | Mapping[str, Any], overrides: Mapping[str, Any], given: Collection[str] = ()
) -> tuple[Spec, list[str]]:
    """The parts of the spec that are sound, and the faults of the rest. `given` names data that the caller holds."""
    document, sha256, problems = _read(source)
    if not isinstance(document.values, dict):
        raise InputError(f"{document.name}: a spec is a YAML mapping with `data:` and `steps:`. Try `statspec init`.")
    params = _parameters(document, overrides, problems)
    before = len(problems)
    values = {key: value for key, value in substitute(document, params, problems).items() if value is not None}
    unfilled = problems[before:]
    values["params"] = params
    settings = validated(Settings, values, document, (), problems)
    raw_data, raw_steps = (_section(values, key) for key in ("data", "steps"))

    sources = {}
    for name, raw in raw_data.items():
        if raw is not None or name not in given:
            options = {"path": raw} if isinstance(raw, str) else raw
            if name in given and isinstance(options, dict) and "columns" not in options:
                options = {"path": name} | options  # The caller's frame stands in for the file.
            sources[name] = validated(Source, options, document, ("data", name), problems)
    defaults = {"confidence": settings.confidence, "alpha": settings.alpha} if settings else {}
    steps = {name: _step(name, raw, defaults, document, problems) for name, raw in raw_steps.items()}
    for section, names in (("data", raw_data), ("steps", raw_steps)):
        problems += (document.problem((section, name), fault) for name, fault in _name_faults(names))
    for name in steps.keys() & {*raw_data, *given}:
        problems.append(document.problem(("steps", name), f"'{name}' also names a data set. Rename one of them."))
    # A value whose parameter is unknown is wrong for that reason alone.
    places = {problem.split(": no parameter")[0] + ": " for problem in unfilled}
    problems = [p for p in problems if p in unfilled or not p.startswith(tuple(places))]
    steps |= {name: None for name in steps if any(f": steps.{name}." in place for place in places)}
    sources |= {
        name: None for name in sources if any(re.search(f": data.{re.escape(name)}[.:]", place) for place in places)
    }

    spec = Spec(
        document=document,
        folder=source.parent if isinstance(source, Path) else Path(),
        sha256=sha256,
        settings=settings or Settings.model_construct(steps={}),
        sources={name: found for name, found in sources.items() if found},
        steps={name: step for name, step in steps.items() if step},
    )
    unsound = {name for name in spec.steps if _reference_faults(spec, name, {*raw_data, *given}, steps, problems)}
    unsound |= _cycles(spec, problems)
    return replace(spec, steps={name: step for name, step in spec.steps.items() if name not in unsound}), problems


def only(spec: Spec, wanted: Collection[str]) -> Spec:
    """The spec cut down to some steps and what they need."""
    if unknown := [name for name in wanted if name not in spec.steps]:
        raise InputError(*(f"--only: no step '{name}'. {suggestion(name, spec.steps, 'steps')}" for name in unknown))
    kept, pending = set(), list(wanted)
    while pending:
        kept.add(name := pending.pop())
        pending += (other for other in spec.upstream(name) if other not in kept)
    steps = {name: step for name, step in spec.steps.items() if name in kept}
    used = {reference for step in steps.values() for reference in step.references().values()}
    return replace(spec, steps=steps, sources={name: each for name, each in spec.sources.items() if name in used})


def _read(source: Path | Mapping[str, Any]) -> tuple[Document, str, list[str]]:
    if not isinstance(source, Path):
        try:
            text = json.dumps(source, indent=1, ensure_ascii=False, default=_plain)
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"spec: a spec holds plain values, at most {MAX_NESTING} deep: {error}.") from None
        return Document("spec", text, json.loads(text)), hashlib.sha256(text.encode()).hexdigest(), []
    try:
        if not source.is_file():
            nearby = [path.name for path in source.parent.glob("*.y*ml")]
            hint = suggestion(source.name, nearby, "specs there") if nearby else "`statspec init` writes one."
            raise InputError(f"{source}: no such spec file. {hint}")
        if source.stat().st_size > MAX_SPEC_BYTES:
            raise InputError(f"{source}: over the limit of {MAX_SPEC_BYTES:,} bytes. Move inline data to a file.")
        content = source.read_bytes()
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}.") from None
    document, problems = read_yaml(re.sub(r"\r\n?", "\n", decode(content, str(source)).text), str(source))
    return document, hashlib.sha256(content).hexdigest(), problems


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Path) or hasattr(value, "isoformat"):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"found a {type(value).__name__}")


def _section(values: Mapping[str, Any], key: str) -> dict[str, Any]:
    section = values.get(key)
    return section if isinstance(section, dict) and len(section) <= MAX_STEPS * (1 + 9 * (key == "data")) else {}


def _parameters(document: Document, overrides: Mapping[str, Any], problems: list[str]) -> dict[str, Any]:
    declared = document.values.get("params") or {}
    if not isinstance(declared, dict):
        problems.append(document.problem(("params",), "should be a mapping of names to values."))
        declared = {}
    for name in overrides:
        if name not in declared:
            hint = suggestion(name, declared, "parameters")
            problems.append(f"{document.name}: cannot set '{name}', which is not under `params`. {hint}")
    return {name: overrides.get(name, value) for name, value in declared.items()}


def _step(name: str, raw: Any, defaults: dict[str, float], document: Document, problems: list[str]) -> Step | None:
    location = ("steps", name)
    kind = raw.get("type") if isinstance(raw, dict) else None
    if kind in step_types():
        model, options = step_class(kind), defaults | raw
        return validated(model, options, document, location, problems) or salvaged(model, options)
    from ..hints.type_names import unknown_type

    fault = "a step needs a `type`." if kind is None else f"unknown step type '{kind}'."
    hint = unknown_type("" if kind is None else str(kind), raw if isinstance(raw, dict) else {}, step_types())
    problems.append(document.problem((*location, "type"), f"{fault} {hint}"))
    return None


def _name_faults(names: Collection[str]) -> Iterator[tuple[str, str]]:
    """Names become file names, so they must be safe and distinct on every file system."""
    seen: dict[str, str] = {}
    for name in names:
        # Accents and vowel signs that are written as characters of their own belong to their letter.
        letters = name[:1] + "".join("a" if unicodedata.category(each)[0] == "M" else each for each in name[1:101])
        if not _NAME.fullmatch(letters):
            yield name, "a name may hold only letters, digits, '_', '-' and spaces, 100 at most. Rename it."
        elif seen.setdefault(name.casefold(), name) != name:
            yield name, f"differs from '{seen[name.casefold()]}' only in case. Rename one of them."


def _reference_faults(
    spec: Spec, name: str, data: Collection[str], steps: Mapping[str, Step | None], problems: list[str]
) -> bool:
    before = len(problems)
    for option, reference in spec.steps[name].references().items():
        owner, _, table = reference.partition(".")
        try:
            if upstream := steps.get(owner):
                spec.steps[name].check_upstream(reference, upstream, table)
            elif owner not in steps and (option == "fit" or reference not in data):
                known = steps if option == "fit" else [*data, *steps]
                hint = suggestion(reference, [other for other in known if other != name], "names")
                if re.search(r"\.(csv|tsv|txt|xlsx?|parquet|json)$", reference):
                    hint = "Name the file under the spec's top-level `data:`, and use that name here."
                noun = "step" if option == "fit" else "data set or step"
                raise OptionError(option, f"no {noun} '{reference}'. {hint}")
        except OptionError as error:
            problems += spec.problems_at(("steps", name), error)
    return len(problems) > before


def _cycles(spec: Spec, problems: list[str]) -> set[str]:
    """Report each cycle, and return the steps on them."""
    graph = {name: spec.upstream(name) for name in spec.steps}
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            message = f"these steps need each other in a cycle: {' -> '.join(cycle)}. Point one of them elsewhere."
            problems.append(spec.document.problem(("steps", cycle[0]), message))
            graph = {name: needs for name, needs in graph.items() if name not in cycle}
        else:
            return spec.steps.keys() - graph.keys()
