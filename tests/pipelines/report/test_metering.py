"""Users' templates stop at a limit, and below it give what Jinja's own sandbox gives."""

import jinja2
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jinja2.exceptions import SecurityError
from jinja2.sandbox import SandboxedEnvironment

from statspec.pipelines import InputError
from statspec.pipelines.report import budget
from statspec.pipelines.report.metering import MeteredSandbox
from support import results

DOUBLED = "{% set n = namespace(s=START) %}{% for i in range(60) %}STEP{% endfor %}{{ n.s }}"
LOOPS = "{% set s = ITEMS %}{% for a in s %}{% for b in s %}{% for c in s TEST %}{% endfor %}{% endfor %}{% endfor %}"
TEXTS = [
    *("n.s ~ n.s", "n.s + n.s", "[n.s, n.s] | join", "n.s | join(n.s)", "n.s.join([n.s, n.s])", "n.s | tojson"),
    *("n.s | replace('a', n.s)", "n.s.replace('', n.s)", "'%s%s' % (n.s, n.s)", "'%s%s' | format(n.s, n.s)"),
    *("'{0}{0}'.format(n.s)", "n.s | center(2 * n.s | length)", "n.s | indent(n.s, true)", "[n.s, n.s] | string"),
]
LISTS = ["n.s + n.s", "[n.s, n.s]", "{1: n.s, 2: n.s}", "dict(a=n.s, b=n.s)", "[n.s, n.s] | sum(start=[])", "[n.s] * 2"]
AT_ONCE = [
    *("'x' | center(99999999999)", "'x'.zfill(99999999999)", "'%99999999999s' % 1", "'%*s' % (99999999999, 1)"),
    *("'{:99999999999}'.format(1)", "'{:{}}'.format(1, 99999999999)", "'a\\nb' | indent(99999999999)"),
    *("[1] | batch(99999999999, 0) | list", "[1] | slice(99999999999) | list", "[1] | tojson(99999999999)"),
    *("['x'] | map('center', 99999999999) | list", "'\\t'.expandtabs(999999999)", "1 | round(99999999999, 'ceil')"),
]
RUNAWAY = [
    *(DOUBLED.replace("START", "'a\"'").replace("STEP", f"{{% set n.s = {step} %}}") for step in TEXTS),
    *(DOUBLED.replace("START", "[1]").replace("STEP", f"{{% set n.s = {step} %}}") for step in LISTS),
    DOUBLED.replace("START", "'a'").replace("STEP", "{% set n.s %}{{ n.s }}{{ n.s }}{% endset %}"),
    DOUBLED.replace("START", "3").replace("STEP", "{% set n.s = n.s * n.s %}"),
    *(f"{{{{ {value} }}}}" for value in AT_ONCE),
    *(LOOPS.replace("ITEMS", items).replace("TEST", "") for items in ("'x' * 999", "range(999)", "[0] * 999")),
    LOOPS.replace("ITEMS", "range(99999)").replace("TEST", "if false"),
    "{% macro m(n) %}{% if n %}{{ m(n - 1) }}{{ m(n - 1) }}{% endif %}{% endmacro %}{{ m(60) }}",
    "{% macro m(n) %}{{ m(n - 1, varargs, varargs) if n else varargs }}{% endmacro %}{{ m(60) }}",
    "{% for i in [1, 2] recursive %}{% if loop.depth < 60 %}{{ loop([1, 2]) }}{% endif %}{% endfor %}",
]


def metered(text, **options):
    return MeteredSandbox(budget.Budget(), **options).from_string(text).render()


@pytest.mark.parametrize("text", RUNAWAY)
def test_a_runaway_template_meets_a_limit(text, monkeypatch):
    monkeypatch.setattr(budget, "MAX_OPERATIONS", 200_000)
    with pytest.raises(SecurityError, match="the limit of"):
        metered(text)


EXPRESSIONS = st.recursive(
    st.sampled_from(["'<a> b'", "'<i>' | safe", "2", "1.5", "[1, 2]", "none", "{'k': 1}"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *("({}) ~ ({})", "({}) + ({})", "[{}, {}] | join('<')", "({}) | replace('a', {})", "({}) == ({})"),
                *("'%s %5s' % ({}, {})", "'{{}}{{:>4}}'.format({}, ({}) | string)", "({}) | default({})", "({})[1:]"),
                *("[{}, {}] | map('upper') | list", "({}) is in [{}]", "'-'.join([{}, {}] | map('string'))"),
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=5,
)


@given(st.lists(EXPRESSIONS, min_size=5, max_size=5), st.booleans())
def test_metering_changes_no_output(expressions, autoescape):
    def outcome(sandbox, text):
        try:
            return sandbox.from_string(text).render()
        except (TypeError, jinja2.UndefinedError) as error:
            return type(error)

    for expression in expressions:
        text = "{% macro m(v) %}{{ v }}{% endmacro %}{% for a, b in [(1, 2), (3, 4)] if a > 1 %}{% set x | trim %}"
        text += f" {{{{ m({expression}) }}}}{{% endset %}}{{{{ x ~ loop.index }}}}{{% else %}}no{{% endfor %}}"
        theirs = SandboxedEnvironment(autoescape=autoescape, undefined=jinja2.StrictUndefined, optimized=False)
        assert outcome(MeteredSandbox(budget.Budget(), autoescape=autoescape), text) == outcome(theirs, text)


def test_a_list_can_be_built_item_by_item():
    text = "{% set n = namespace(l=[]) %}{% for i in range(5000) %}{% set n.l = n.l + [{'i': i}] %}{% endfor %}"
    assert metered(text + "{{ n.l | sum(attribute='i') }}") == str(sum(range(5000)))


def page(text, name="it", **spec):
    return results({name: {"type": "effect_size", "f": 5, "df1": 2, "df2": 12, "text": text}}, **spec).to_html()


@pytest.mark.parametrize("text", [RUNAWAY[0], "{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}"])
def test_prose_names_its_place_and_the_limit(text):
    with pytest.raises(InputError, match=r"steps\.it\.text: .* the limit"):
        page(text)


def test_names_of_a_mappings_methods_can_be_quoted():
    text = "Found {{ steps.items.effects[0].n }}, {{ params.values }}, {{ params.get }}"
    text += "{% for name, step in steps.items() %}, {{ name }}{% endfor %}"
    assert "Found 15, 3, x, items" in page(text, "items", params={"values": 3, "get": "x"})
    with pytest.raises(InputError, match="no step 'keys'"):
        page("{{ steps.keys.effects[0].n }}")
    with pytest.raises(InputError, match="nothing called 'values'"):
        page("{{ params.values }}")
