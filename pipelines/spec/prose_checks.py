"""Finds syntax errors in a spec's prose and templates before anything is computed."""

from ..errors import suggestion
from .model import Spec


def template_faults(spec: Spec) -> list[str]:
    prose: dict[tuple[str, ...], str | None] = {("description",): spec.settings.description}
    prose |= {("steps", name, "text"): step.text for name, step in spec.steps.items()}
    texts = {place: text for place, text in prose.items() if text}
    names = spec.settings.report.template
    if not names and not any("{" in text for text in texts.values()):
        return []

    import jinja2

    from ..report.budget import Budget
    from ..report.metering import MeteredSandbox, prose_sandbox
    from ..report.sandbox import SpecFolderLoader, template_error, template_format

    written = spec.document.values.get("steps")
    faults, known = [], list(written) if isinstance(written, dict) else []
    for place, text in texts.items():
        try:
            sandbox = prose_sandbox(Budget())
            sandbox.from_string(text)
            tree = sandbox.parse(text)
            methods = {id(call.node) for call in tree.find_all(jinja2.nodes.Call)}
            for node in tree.find_all(jinja2.nodes.Getattr):
                if getattr(node.node, "name", None) == "steps" and node.attr not in known and id(node) not in methods:
                    faults.append(
                        spec.document.problem(place, f"no step '{node.attr}'. {suggestion(node.attr, known, 'steps')}")
                    )
        except (jinja2.TemplateSyntaxError, RecursionError, SyntaxError) as error:
            fix = "To show braces as they are, put them between {% raw %} and {% endraw %}."
            faults.append(spec.document.problem(place, f"cannot be read as a template: {error}. {fix}"))
    if len(set(map(template_format, names))) < len(names):
        faults.append(spec.document.problem(("report", "template"), "give one template for each format at most."))
    loader = SpecFolderLoader(spec.folder)
    for name in names:
        try:
            MeteredSandbox(Budget(), loader=loader).get_template(f"./{name}" if name[:1] not in "/\\" else name)
        except jinja2.TemplateNotFound as error:
            faults.append(spec.document.problem(("report", "template"), f"{error.message}."))
        except (jinja2.TemplateSyntaxError, RecursionError, SyntaxError, OSError, ValueError) as error:
            faults += template_error(error, loader.read).problems
    return faults
