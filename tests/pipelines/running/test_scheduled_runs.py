"""What a scheduled run promises, through the real program: the cache, the same bytes, and whole outputs."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from statspec.pipelines.cache import fingerprints, store
from statspec.pipelines.cli import app
from support import CASES, PROGRAM, command, outputs, strict_json, write

SPEC = """
title: First
params: {least: 100}
data: {d: d.csv}
steps:
  big: {type: transform, data: d, filter: "weight > ${least}"}
  diets: {type: anova, data: big, response: weight, factors: feed, text: Old words}
  line: {type: regression, data: d, response: weight, predictors: feed}
  casein: {type: predict, fit: line, at: {feed: casein}}
  study: {type: simulate, study: intraclass_tests, n: 30, rho: 0.5, replications: 80000}
"""
RUN = ("run", "s.yaml", "--out", "out")


@pytest.fixture(autouse=True)
def project(folder):
    shutil.copy(CASES / "data/chicks.csv", "d.csv")
    write("s.yaml", SPEC)


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """Tests that a shell started in the background would pass on an ignored Ctrl-C to the program."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def recomputed(*more):
    command(*RUN, *more)
    return [name for name, step in strict_json("out/run.json")["steps"].items() if not step["cached"]]


def edit(path, old, new):
    status = Path(path).stat()
    write(path, Path(path).read_bytes().replace(old.encode(), new.encode()))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_the_cache_follows_content():
    assert command("plan", "s.yaml").stdout.count("not run before") == 5
    assert len(recomputed()) == 5 and recomputed() == []
    edit("s.yaml", "First", "Later")
    edit("s.yaml", "Old words", "New words, title: Feeds")
    assert recomputed() == [] and b"New words" in outputs("out")["report.html"]
    assert recomputed("--set", "least=150") == ["big", "diets"]
    edit("s.yaml", "{feed: casein}", "{feed: linseed}")
    assert recomputed() == ["casein"]
    edit("d.csv", "179,", "197,")
    plan = dict(line.split(maxsplit=1) for line in command("plan", "s.yaml").stdout.splitlines())
    assert (
        "the data 'd' changed" in plan["big"]
        and "the step 'big' changed" in plan["diets"]
        and "cached" in plan["study"]
    )
    assert recomputed() == ["big", "diets", "line", "casein"]
    edit("s.yaml", "{d: d.csv}", "{d: {path: d.csv, missing: 197}}")
    assert recomputed("--format", "json") == ["big", "diets", "line", "casein"]
    edit("s.yaml", "title: Later", "seed: 2")
    assert "study" in recomputed("--format", "json")


def test_a_changed_library_or_template_is_noticed():
    write("s.yaml", SPEC + "report: {template: mine.html}\n")
    write("mine.html", "{% block footer %}one{% endblock %}")
    recomputed()
    edit("mine.html", "one", "two")
    assert recomputed() == [] and b"<footer>two" in outputs("out")["report.html"]
    write("site/numpy-9.9.dist-info/METADATA", "Name: numpy\nVersion: 9.9\n")
    assert command("plan", "s.yaml", env={"PYTHONPATH": "site"}).stdout.count("statspec or a library changed") == 5


def test_the_same_bytes_cached_or_not_at_any_jobs_from_any_folder(folder):
    command(*RUN, "--no-cache")
    first = outputs("out")
    assert not Path(".statspec-cache").exists() and not any(
        str(folder).encode() in content for content in first.values()
    )
    command(*RUN, "--jobs", 3, "--format", "json")
    assert outputs("out") == {"results.json": first["results.json"]}
    for more in (["--jobs", 2], [], ["--only", "diets,casein,study"]):
        command(*RUN, *more, env={"PYTHONHASHSEED": str(len(more))})
        assert outputs("out") == first
    shutil.copytree(folder, moved := folder / "else/where", ignore=shutil.ignore_patterns("else", "out"))
    command(
        "run",
        moved / "s.yaml",
        "--out",
        folder / "other",
        "--no-cache",
        cwd="/",
        env={"TZ": "Asia/Tokyo", "LC_ALL": "C"},
    )
    assert outputs("other") == first


def test_an_absolute_data_path_is_not_written(folder):
    edit("s.yaml", "d.csv", str(folder / "d.csv"))
    command(*RUN)
    assert not any(str(folder).encode() in content for content in outputs("out").values())


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: content[:-9] + bytes([content[-9] ^ 1]) + content[-8:],
    ],
)
def test_a_damaged_entry_is_a_miss(damage):
    command(*RUN, "--format", "json")
    first = outputs("out")
    for entry in Path(".statspec-cache/entries").glob("[0-9a-f]*"):
        entry.write_bytes(damage(entry.read_bytes()))
    assert "diets" in recomputed("--format", "json") and outputs("out") == first


def test_the_cache_stays_out_of_git():
    subprocess.run(["git", "init", "-q"], check=True)
    command(*RUN, "--format", "json")
    assert (
        "cache" not in subprocess.run(["git", "status", "--porcelain", "-uall"], capture_output=True, text=True).stdout
    )


def test_the_cache_is_bounded_and_drops_only_its_own_oldest_entries(monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 3000)
    cache, keys = store.Store(Path("cache")), [f"{number:064x}" for number in range(5)]
    for age, key in enumerate(keys):
        cache.put(key, None, [bytes(1000)])
        os.utime(f"cache/entries/{key}", (age, age))
    cache.get(keys[0])
    mine = write("cache/entries/notes.txt", bytes(9000))
    cache.prune()
    assert [key for key in keys if cache.get(key)] == [keys[0], keys[4]] and mine.exists()


def test_runs_at_once_are_safe():
    runs = [subprocess.Popen([PROGRAM, *RUN, "--quiet"]) for _ in range(3)]
    assert [each.wait() for each in runs] == [0, 0, 0]
    command("run", "s.yaml", "--out", "alone", "--no-cache")
    assert outputs("out") == outputs("alone")


def test_stale_outputs_go_and_other_files_stay():
    command(*RUN)
    for name in ("out/tables/mine.csv", "out/figures/mine.svg", "out/notes.txt", "out/tables/diets.means.csv"):
        write(name, "mine")
    edit("s.yaml", "diets:", "feeds:")
    command(*RUN)
    assert [name for name in outputs("out") if "diets" in name] == ["tables/diets.means.csv"]
    assert list(outputs("out").values()).count(b"mine") == 4


# The real command, signalling itself at the nth time that it flushes or renames a file.
INTERRUPTED = """
import os, sys
from statspec.pipelines import cli
name, number, calls = sys.argv.pop(1), int(sys.argv.pop(1)), iter(range(999))
real = getattr(os, name)
def signalling(*arguments):
    if next(calls) == 3:
        os.kill(os.getpid(), number)
    return real(*arguments)
setattr(os, name, signalling)
cli.main()
"""


def interrupted(call, number):
    arguments = [call, str(int(number)), *RUN, "--no-cache", "--set", "least=150"]
    done = subprocess.run([sys.executable, "-c", INTERRUPTED, *arguments], capture_output=True, text=True)
    assert done.returncode in (-number, 128 + number) and "Traceback" not in done.stderr


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing_leaves_the_previous_report_whole(number):
    command(*RUN)
    before = outputs("out")
    interrupted("fsync", number)
    assert {name: content for name, content in outputs("out").items() if not name.startswith(".")} == before
    command(*RUN)
    assert outputs("out") == before


def test_ctrl_c_among_the_renames_lets_them_finish():
    command(*RUN)
    interrupted("replace", signal.SIGINT)
    command("run", "s.yaml", "--out", "alone", "--set", "least=150")
    assert outputs("out") == outputs("alone")


def test_a_full_disk_leaves_the_previous_report_whole():
    command(*RUN)
    before = outputs("out")
    full = command(
        *RUN,
        "--set",
        "least=150",
        code=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert "cannot write" in full.stderr and outputs("out") == before


def test_ctrl_c_ends_a_long_parallel_run():
    edit("s.yaml", "80000", "900000000")
    process = subprocess.Popen([PROGRAM, *RUN, "--jobs", "2"], stderr=subprocess.PIPE, text=True)
    try:
        assert "study" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130 and not Path("out").exists()
    finally:
        process.kill()


def test_a_stale_run_hashes_each_file_once(monkeypatch):
    recomputed("--format", "json")
    edit("d.csv", "179,", "197,")
    hashed, file_digest = [], fingerprints.file_digest
    monkeypatch.setattr(fingerprints, "file_digest", lambda path: hashed.append(path.name) or file_digest(path))
    assert app([*RUN, "--format", "json", "--quiet"], standalone_mode=False) == 0
    assert hashed.count("d.csv") == 1 and not strict_json("out/run.json")["steps"]["diets"]["cached"]
