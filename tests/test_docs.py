"""The manual: its specs, commands and Python run, its links lead somewhere, and its lists are complete."""

import doctest
import importlib
import os
import re
import subprocess
from pathlib import Path

import pytest
import typer.main
import yaml

from statspec.pipelines.cli import app
from statspec.pipelines.data.source import Source
from statspec.pipelines.expressions.functions import FUNCTIONS
from statspec.pipelines.report.sandbox import Sandbox
from statspec.pipelines.spec.model import Settings
from statspec.pipelines.spec.reference import reference_pages, step_listing
from statspec.pipelines.steps import step_class, step_types
from support import EXAMPLES, PROGRAM, ROOT, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("docs/steps/*.md"))], ids=lambda page: page.name)


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def shell(line):
    path = f"{Path(PROGRAM).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "GITHUB_STEP_SUMMARY": "summary.md"}
    return subprocess.run(
        line, shell=True, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def job_commands(name, job):
    if name == ".gitlab-ci.yml":
        return job["report"]["script"] + job["report"]["after_script"]
    return [step["run"] for step in job["jobs"]["report"]["steps"] if "run" in step]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_what_a_page_shows_works(page, folder):
    """Blocks with a title are saved. Commands must succeed, or print what is shown."""
    names, specs, ran = {}, [], []
    for language, title, body in BLOCK.findall(page.read_text("utf-8")):
        assert title or language != "yaml"
        commands = body.splitlines() if language == "sh" else []
        if title:
            write(title, body)
            specs += [title] * title.endswith(".yaml")
            commands = job_commands(title, yaml.safe_load(body)) if title.endswith(".yml") else []
        for line in (line for line in commands if not line.startswith(("pip ", "make "))):
            done = shell(line)
            assert done.returncode == 0, done.stdout
            ran.append(line)
        for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", body * (language == "console"), re.MULTILINE):
            printed = shell(line).stdout
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
            ran.append(line)
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
    assert all(any(spec in line for line in ran) for spec in specs)


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r'(?:\]\(|src=")([\w./-]*)(?:#([^)]+))?[)"]', BLOCK.sub("", page.read_text("utf-8"))
    ):
        path = page.parent / target if target else page
        assert path.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]|²", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_step_reference_is_current():
    pages = reference_pages()
    assert {name: text(name) for name in pages} == pages, "Run `make docs`."
    assert all(f"\n## {name}\n" in "".join(pages.values()) and f"  {name} " in step_listing() for name in step_types())


def test_the_guide_has_a_valid_step_of_every_type():
    steps = [yaml.safe_load(each) for each in re.findall(r"`({type: .*?})`", text("choosing.md"))]
    assert {step["type"] for step in steps} == {*step_types()} - {"simulate"}
    for step in steps:
        model = step_class(step["type"])
        takes_rows = "data" in model.model_fields and not {"fit", "f"} & step.keys()
        model.model_validate(step | {"data": "d"} if takes_rows else step)


def test_the_lists_are_complete():
    commands = typer.main.get_command(app).commands
    options = [option.opts[0] for option in commands["run"].params if option.opts[0].startswith("--")]
    listed = {
        "spec.md": [*Settings.model_fields, *FUNCTIONS],
        "data.md": Source.model_fields,
        "commands.md": [*commands, *options, *(example.stem for example in EXAMPLES)],
        "reports.md": re.findall(r"{% block (\w+)", (ROOT / "templates/report.html.jinja").read_text("utf-8")),
    }
    for page, names in listed.items():
        assert [name for name in names if not re.search(f"`{name}[` ]", text(page))] == []
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


def test_the_filters_give_what_the_table_shows():
    rows = re.findall(r"^\| `([\w()]+)` \| ([\d.]+) \| (.+) \|$", text("reports.md"), re.MULTILINE)
    given = [Sandbox().from_string(f"{{{{ {value} | {name} }}}}").render() for name, value, _ in rows]
    assert rows and given == [shown for *_, shown in rows]


@pytest.mark.parametrize("module", ["pipelines", "stats.effects.effect_size", "stats.association.intraclass"])
def test_examples_in_docstrings(module):
    result = doctest.testmod(importlib.import_module(f"statspec.{module}"))
    assert result.attempted and not result.failed
