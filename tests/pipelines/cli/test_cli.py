"""The commands, through the real program."""

import json
import os
import pty
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from support import CASES, EXAMPLES, ROOT, command, strict_json, write

pytestmark = pytest.mark.usefixtures("folder")
STATES = """
    params: {least: 0}
    data: {d: {columns: {g: [a, a, b, b], y: [1, 2, 4, 7], same: [1, 1, 1, 1]}}}
    steps:
      later: {type: check, data: broken.effects, expect: n > 0}
      gate: {type: check, data: sound.effects, expect: "eta_squared > ${least}"}
      broken: {type: anova, data: d, response: same, factors: g}
      sound: {type: anova, data: d, response: y, factors: g}
"""


def statuses():
    return {name: step["status"] for name, step in strict_json("reports/s/results.json")["steps"].items()}


def test_states_exit_codes_and_junit():
    write("s.yaml", STATES)
    command("run", "s.yaml", "--set", "least=0.99", "--junit", "ci/junit.xml", code=3)
    assert list(statuses().items()) == [
        ("later", "skipped"),
        ("gate", "check_failed"),
        ("broken", "failed"),
        ("sound", "ok"),
    ]
    page = Path("reports/s/report.html").read_text("utf-8")
    assert page.index("This report is incomplete") < page.index("<h2>Findings")
    cases = ElementTree.parse("ci/junit.xml").getroot().iter("testcase")
    assert [[child.tag for child in case if child.tag != "system-out"] for case in cases] == [
        ["skipped"],
        ["failure"],
        ["error"],
        [],
    ]
    assert "is false" in command("run", "s.yaml", "--only", "gate", "--set", "least=0.99", "--quiet", code=1).stderr
    quiet = command("run", "s.yaml", "--only", "gate", "--quiet")
    assert (quiet.stdout, quiet.stderr, statuses()) == ("", "", {"gate": "ok", "sound": "ok"})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run t.yaml", "Did you mean 's.yaml'"),
        ("run s.yaml --only gaet", "Did you mean 'gate'"),
        ("run s.yaml --set least", "NAME=VALUE"),
        ("run s.yaml --format rtf", "unknown format"),
        ("run s.yaml --out s.yaml", "Give --out a folder"),
        ("run s.yaml --out o --cache-dir o/cache", "inside the report folder"),
        ("verify s.yaml --against s.yaml", "not a whole results.json"),
        ("effect --f 3 --df1 2", "--df2"),
        ("steps anvoa", "Did you mean 'anova'"),
        ("init --example pinguins", "Did you mean 'penguins'"),
        ("init absent.csv", "no file"),
    ],
)
def test_mistakes_exit_with_2(arguments, cause):
    write("s.yaml", STATES)
    assert cause in command(*arguments.split(), code=2).stderr


def test_validate_writes_nothing(folder):
    assert "is valid" in command("validate", CASES / "anova.yaml").stderr and not list(folder.iterdir())


def test_effect():
    text = command("effect", "--f", 11.2213, "--df1", 4, "--df2", 50, "--confidence", 0.9).stdout
    assert "F(4, 50) = 11.22, p < .001, η² = .47, 90% CI [.26, .57]" in text
    assert all(number in text for number in ("0.261", "0.429", "0.565"))


def test_steps_and_schema():
    assert "rank_concordance" in command("steps").stdout and "`ss_type`" in command("steps", "anova").stdout
    assert "steps" in json.loads(command("schema").stdout)["required"]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], ("numpy", "scipy", "polars", "matplotlib")),
        (["validate", CASES / "anova.yaml"], ("matplotlib",)),
        (["run", CASES / "anova.yaml", "--format", "json"], ("matplotlib", "pandas", "scipy.stats")),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, unwanted):
    log = command(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in loaded and not loaded & {*unwanted}


def test_verify():
    write("d.csv", "g,y\na,1\na,2\nb,4\nb,7\n")
    write("s.yaml", "data: {d: d.csv}\nsteps: {it: {type: anova, data: d, response: y, factors: g}}")
    command("run", "s.yaml", "--format", "json")
    verify = ("verify", "s.yaml", "--against", "reports/s/results.json")
    command(*verify)
    write("d.csv", "g,y\na,1\na,2\nb,4\nb,7.001\n")
    moved = command(*verify, code=1)
    assert "it.means[g, b].estimate: was 5.5, now 5.5005" in moved.stdout and "the data 'd'" in moved.stderr
    command(*verify, "--tolerance", 0.1)


def test_results_stored_in_each_format_version_still_verify():
    for stored in (ROOT / "tests/stored").glob("format-*"):
        assert "still holds" in command("verify", stored / "spec.yaml", "--against", stored / "results.json").stderr
    assert stored.name == "format-1"


@pytest.mark.parametrize(
    "text",
    [
        (CASES / "data/iris.csv").read_text(),
        (CASES / "data/hair.csv").read_text(),
        'Title\n"mass (g)";a: b;${x};true;"#"\n'
        + "".join(f"{i * i % 11},5;{i % 2};{i % 9};{i * 3 % 13};x\n" for i in range(20)),
        "id,y,when\n1,2,1/2/2024\n2,lost,2/1/2024\n3,4,2/1/2024\n4,Inf,2/1/2024\n",
    ],
    ids=["iris", "counts", "odd names", "faulty columns"],
)
def test_init_writes_a_spec_that_runs_and_never_overwrites(text):
    write("my data.csv", text)
    command("init", "my data.csv")
    spec = Path("my_data.yaml").read_text("utf-8")
    assert spec.startswith("#")
    command("run", "my_data.yaml", "--format", "json")
    assert "never overwrites" in command("init", "my data.csv", code=2).stderr


def test_every_example_can_be_copied_beside_the_others():
    from statspec.pipelines.analysis import prepare
    from statspec.pipelines.cli.starter import copy_example

    for example in EXAMPLES:
        assert not prepare(copy_example(example.stem), {}).problems


def in_terminal(*arguments, **env):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-c", PROMPT, *arguments], stderr=theirs, env=os.environ | {"TERM": "xterm", **env}
    )
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as screen:
        text = b""
        try:
            while piece := screen.read(4096):
                text += piece
        except OSError:
            pass
    assert process.wait() == 0
    return text.decode()


# The real command, with progress shown from the start rather than after a second.
PROMPT = (
    "from statspec.pipelines import cli; from statspec.pipelines.cli import terminal; terminal.PATIENCE = 0; cli.main()"
)


def test_progress_is_bars_in_a_terminal_and_lines_in_a_log():
    write("s.yaml", "steps: {it: {type: simulate, study: intraclass_tests, n: 50, rho: 0, replications: 200000}}")
    arguments = ("run", "s.yaml", "--no-cache", "--format", "json")
    assert "━" in (screen := in_terminal(*arguments)) and "\x1b[32m" in screen
    assert "\x1b[32m" not in in_terminal(*arguments, NO_COLOR="1")
    log = subprocess.run([sys.executable, "-c", PROMPT, *arguments], capture_output=True, text=True, check=True).stderr
    assert "it: 100% (10 of 10)" in log and "\x1b" not in log and "\r" not in log
