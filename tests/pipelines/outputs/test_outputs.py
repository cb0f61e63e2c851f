"""A run replaces only what a run wrote, and leaves the old report whole or the new one. The data are made up."""

import errno
import hashlib
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
from base64 import b64decode, b64encode
from functools import cache
from pathlib import Path

import pytest

from statspec.pipelines import InputError, run
from statspec.pipelines.outputs.publishing import publish
from statspec.pipelines.report.seals import unsealed
from support import command, outputs, write

pytestmark = pytest.mark.usefixtures("folder")
SPEC = """
    data: {d: d.csv, other: other.csv}
    steps:
      it: {type: anova, data: d, response: y, factors: g}
      more: {type: describe, data: other}
"""


def project():
    write("s.yaml", SPEC)
    write("d.csv", "g,y\na,1\na,2\nb,4\nb,7\n")
    write("other.csv", "x\n1\n2\n")


@cache
def analysis(last, name="it"):
    step = {"type": "anova", "data": "d", "response": "y", "factors": "g"}
    return run({"steps": {name: step}}, {"d": {"g": ["=a", "=a", "b", "b"], "y": [1, 2, 4, last]}})


@cache
def made(last):
    analysis(last).write("made")
    files = everything("made")
    shutil.rmtree("made")
    return files


def earlier_report(change=lambda content: content, without=()):
    for name, content in made(7).items():
        if name not in without:
            write(f"out/{name}", change(content))


def everything(folder="."):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize("target", ["d.csv", "other.csv", "s.yaml", "pytest.xml", "link.xml", "out/report.md", "out"])
def test_junit_replaces_nothing_else(target):
    project()
    write("pytest.xml", '<?xml version="1.0"?><testsuites><testsuite name="pytest" time="1"/></testsuites>')
    Path("link.xml").symlink_to("d.csv")
    before = everything()
    assert target in command("run", "s.yaml", "--only", "it", "--out", "out", "--junit", target, code=2).stderr
    assert everything() == before


def test_junit_replaces_an_empty_file_and_its_own():
    project()
    junit = write("j.xml", "")
    for _ in range(2):
        command("run", "s.yaml", "--format", "json", "--junit", junit)
        assert junit.read_bytes().count(b"<testcase") == 2 and b"\r" not in junit.read_bytes()
        junit.write_bytes(junit.read_bytes().replace(b"\n", b"\r\n"))


def test_the_command_refuses_before_it_computes():
    project()
    write("report.md", "My notes")
    before = everything()
    assert "report.md was not written by statspec" in command("run", "s.yaml", "--out", ".", code=2).stderr
    assert everything() == before


@pytest.mark.parametrize(
    "name", ["report.md", "report.html", "results.json", "run.json", "tables/it.means.csv", "figures/it.data.svg"]
)
def test_the_users_own_files_stay(name):
    write(f"out/{name}", '{"outputs": {"a": "b"}, "steps": {}}')
    before = everything()
    with pytest.raises(InputError, match=f"{name} was not written by statspec.*another --out"):
        analysis(7).write("out")
    assert everything() == before


@pytest.mark.parametrize(
    ("name", "without"),
    [
        ("report.md", ()),
        ("tables/it.means.csv", ()),
        ("report.html", ["run.json"]),
        ("figures/it.data.svg", ["run.json"]),
    ],
)
def test_an_edited_file_stays(name, without):
    earlier_report(without=without)
    write(f"out/{name}", made(7)[name] + b"A remark\n")
    before = everything()
    with pytest.raises(InputError, match=f"{name} has been changed"):
        analysis(9).write("out")
    assert everything() == before


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("without", [(), ["run.json"]])
@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_a_checkout_of_a_report_is_replaced_whole(line_end, without):
    earlier_report(lambda content: content.replace(b"\n", line_end), without)
    analysis(9).write("out", ["json", "csv"])
    assert outputs("out") == {n: c for n, c in made(9).items() if n.endswith(".csv") or n == "results.json"}


def without_seals(content):
    return re.sub(rb'(?<=base64,)[^"]+', lambda svg: b64encode(unsealed(b64decode(svg[0]))), unsealed(content))


def test_a_report_from_before_the_seals():
    earlier_report(without_seals, ["run.json"])
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in everything("out").items()}
    shutil.copytree("out", "listed")
    write("listed/run.json", json.dumps({"outputs": hashes}))
    analysis(9).write("listed")
    assert everything("listed") == made(9)
    with pytest.warns(UserWarning, match="a copy is in out/replaced-1"):
        analysis(9).write("out")
    copies = {f"replaced-1/{name}": without_seals(made(7)[name]) for name in ("report.html", "report.md")}
    assert everything("out") == made(9) | copies


def test_a_table_that_is_now_data_is_not_removed_by_a_run_that_does_not_read_it():
    project()
    earlier_report()
    write("s.yaml", SPEC.replace("other.csv", "out/tables/it.means.csv"))
    for _ in ("computed", "cached"):
        command("run", "s.yaml", "--only", "it", "--out", "out", "--format", "json")
        assert sorted(outputs("out")) == ["results.json", "tables/it.means.csv"]


OLD = {"results.json": b"1", "report.md": b"1", "tables/a.x.csv": b"1", "tables/gone.x.csv": b"1"}
NEW = {"results.json": b"2", "report.md": b"2", "tables/a.x.csv": b"2", "figures/new.x.svg": b"2"}


def fail(patch, calls, when):
    counter = itertools.count()

    def failing(real):
        def call(*arguments, **options):
            if "dir_fd" not in options and not str(arguments[0]).endswith("journal") and when(next(counter)):
                raise OSError(errno.EACCES, "Permission denied")
            return real(*arguments, **options)

        return call

    for name in calls:
        patch.setattr(os, name, failing(getattr(os, name)))


@pytest.mark.parametrize(("calls", "count"), [(["replace", "unlink"], 7), (["fsync"], 7)])
def test_whichever_file_fails_the_old_report_is_whole(monkeypatch, calls, count):
    publish(Path("out"), OLD, {}, [])
    before = everything()
    for position in range(count):
        with monkeypatch.context() as patch, pytest.raises(InputError, match=r"cannot write .* is unchanged"):
            fail(patch, calls, position.__eq__)
            publish(Path("out"), NEW, {}, [], (Path("ci/j.xml"), b"2"))
        assert everything() == before and not Path("out/figures").exists() and not Path("ci").exists()


def test_a_failure_to_undo_is_admitted_and_mended(monkeypatch):
    publish(Path("out"), OLD, {}, [])
    with monkeypatch.context() as patch, pytest.raises(InputError, match="parts of two reports"):
        fail(patch, ["replace"], lambda position: position > 1)
        publish(Path("out"), NEW, {}, [])
    publish(Path("out"), OLD, {}, [])
    assert outputs("out") == OLD


KILLED = f"""
import itertools, os, pathlib, sys
from statspec.pipelines.outputs.publishing import publish
real, calls = os.replace, itertools.count()
os.replace = lambda *names: os.kill(os.getpid(), 9) if next(calls) == int(sys.argv[1]) else real(*names)
publish(pathlib.Path("out"), {NEW}, {{}}, [])
"""


@pytest.mark.parametrize("position", range(5))
def test_the_next_run_recovers_from_a_kill_among_the_renames(position):
    publish(Path("out"), OLD, {}, [])
    assert subprocess.run([sys.executable, "-c", KILLED, str(position)]).returncode == -9
    write("out/report.html", "mine")
    with pytest.raises(InputError, match=r"report\.html"):
        publish(Path("out"), {"report.html": b"3"}, {}, [])
    assert outputs("out") == OLD | {"report.html": b"mine"}


def test_any_step_name_gives_files_that_every_system_can_hold():
    names = ["con", "NUL ", "com1", "数" * 85, "数" * 86, "a ", "a", "caf\u00e9", "cafe\u0301", "\uf900", "हिंदी"]
    step = {"type": "describe", "data": "d"}
    run({"steps": dict.fromkeys(names, step)}, {"d": {"x": [1, 2, 4]}}).write("out", ["csv"])
    stems = {path.name.partition(".")[0] for path in Path("out/tables").iterdir()}
    assert len(stems) == len(names)
    assert {stem for stem in stems if "~" not in stem} == {"a ", "a", "caf\u00e9", "\uf900", "हिंदी"}
    analysis(7, "数" * 85).write("out")
    (figure, *_) = Path("out/figures").glob("数*")
    assert figure.name.partition("~")[2] in Path("out/report.md").read_text("utf-8")


@pytest.mark.parametrize("include", ['"note.html" ignore missing', '["note.html", "usual.html"]'])
def test_an_absent_file_is_an_input(include):
    write("s.yaml", "report: {template: t.html, formats: html}\nsteps: {it: {type: intraclass, r: 0.8, n: 20}}")
    write("t.html", f"{{% include {include} %}}")
    write("usual.html", "usual")
    command("run", "s.yaml")
    write("note.html", "later")
    command("run", "s.yaml")
    assert outputs("reports/s")["report.html"] == b"later"


def test_a_file_is_not_a_report_folder():
    write("data.csv", "x\n1\n")
    write("plan.yaml", "steps: {it: {type: effect_size, f: 3, df1: 1, df2: 9}}")
    assert "Give --out a folder" in command("run", "plan.yaml", "--out", "data.csv", code=2).stderr


def test_long_tables_are_written_in_pieces_to_the_same_bytes(monkeypatch):
    expected = made(7), made(9)
    monkeypatch.setattr("statspec.pipelines.outputs.content.MOST_CELLS_HELD", 0)
    monkeypatch.setattr("statspec.pipelines.results.CELLS_AT_ONCE", 0)
    for last, files in zip((7, 9), expected, strict=True):
        analysis(last).write("out")
        assert everything("out") == files
        listed = json.loads(Path("out/run.json").read_bytes())["outputs"]
        assert listed == {name: hashlib.sha256(content).hexdigest() for name, content in outputs("out").items()}
