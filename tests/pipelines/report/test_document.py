"""What users' templates see of the document."""

from pathlib import Path

import pytest

from statspec.pipelines import InputError, run
from support import write

pytestmark = pytest.mark.usefixtures("folder")
ANOVA = {"type": "anova", "data": "d", "response": "y", "factors": "f"}


def templated(text):
    write("mine.html", text)
    write("mine.md", text)
    spec = """
        title: Trial
        description: Made *up*.
        report: {template: [mine.html, mine.md]}
        steps: {it: {type: effect_size, title: First, f: 5, df1: 2, df2: 12}}
    """
    run(write("s.yaml", spec)).write("out")
    return [Path(f"out/report.{kind}").read_text("utf-8") for kind in ("html", "md")]


def test_blocks_see_the_report_the_section_and_the_users_own_macros():
    for page in templated("""
        {% macro table(text) %}[{{ text }}]{% endmacro %}
        {% block header %}{{ table(report.title) }} {{ report.description }} {{ report.status }}{% endblock %}
        {% block step %}{{ number }}/{{ section.name }}/{{ section.title }}/{{ section.kind }}{% endblock %}
        {% block methods %}{% endblock %}
        {% block footer %}Seed {{ report.provenance.seed }} of {{ report.sections }}{% endblock %}
    """):
        assert "[Trial] Made *up*. ok" in page and "1/it/First/Effect size" in page and "Fleishman" not in page
        # A node prints only its kind, since that is all that the budget charges for.
        assert "Seed 1 of [<StepSection>]" in page.replace("&lt;", "<").replace("&gt;", ">")


@pytest.mark.parametrize("reach", ["chart.figure.name", "chart['figure'].name", "(chart | attr('figure')).name"])
def test_a_charts_data_are_closed_to_users_templates(reach):
    charts = "section.body | selectattr('tag', 'eq', 'Chart')"
    with pytest.raises(InputError, match=r"mine\.html:1: .*'figure'.* unsafe"):
        templated(f"{{% block step %}}{{% for chart in {charts} %}}{{{{ {reach} }}}}{{% endfor %}}{{% endblock %}}")
