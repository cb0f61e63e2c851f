"""--scheduler, against a scheduler and two workers that the test starts on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys

import distributed
import pytest

from support import PROGRAM, ROOT, command, growth_curves, outputs, write

pytestmark = pytest.mark.usefixtures("folder")
STUDY = "steps: {it: {type: simulate, study: intraclass_tests, n: 100, rho: 0.5, replications: 1500000}}"
CURVES = """data: {d: d.csv}
steps: {it: {type: nonlinear, data: d, response: y, predictor: x, curve: exponential_growth, by: g}}"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
WORKER = ["distributed.cli.dask_worker", "--scheduler-file", "s.json", "--nthreads", "1", "--no-nanny", *LOOPBACK]


@contextlib.contextmanager
def started(*arguments, **options):
    process = subprocess.Popen([sys.executable, "-m", *arguments], stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def cluster(size=2):
    with contextlib.ExitStack() as stack:
        stack.enter_context(
            started("distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", "s.json", *LOOPBACK)
        )
        workers = [stack.enter_context(started(*WORKER)) for _ in range(size)]
        client = stack.enter_context(distributed.Client(scheduler_file="s.json", timeout=120))
        client.wait_for_workers(size, timeout=120)
        yield client, workers


def test_the_numbers_are_the_same_on_a_cluster_that_loses_a_worker():
    write("s.yaml", STUDY)
    command("run", "s.yaml", "--out", "here", "--format", "json", "--no-cache", "--jobs", 2)
    with cluster() as (client, workers):
        arguments = [
            "run",
            "s.yaml",
            "--out",
            "there",
            "--format",
            "json",
            "--no-cache",
            "--scheduler",
            client.scheduler.address,
        ]
        process = subprocess.Popen([PROGRAM, *arguments], stderr=subprocess.PIPE, text=True)
        line = process.stderr.readline()
        assert line.startswith("running") and "100%" not in line
        # The first line of progress may come when only one worker has finished a block.
        while not all(client.run(lambda dask_worker: dask_worker.state.executed_count).values()):
            assert process.poll() is None
        workers[0].kill()
        assert process.wait(300) == 0, process.stderr.read()
    assert outputs("there") == outputs("here")


def test_groups_go_to_a_cluster_only_when_told_and_outlive_a_worker():
    write("d.csv", growth_curves(240).write_csv())
    write("s.yaml", CURVES)
    common = ["run", "s.yaml", "--format", "json", "--no-cache"]
    assert "--send-data needs --scheduler" in command(*common, "--send-data", code=2).stderr
    with cluster() as (client, workers):

        def done():
            return client.run(lambda dask_worker: dask_worker.state.executed_count).values()

        common += ["--scheduler", client.scheduler.address]
        command(*common, "--out", "here", "--jobs", 2)
        assert not any(done())
        process = subprocess.Popen(
            [PROGRAM, *common, "--out", "there", "--send-data"], stderr=subprocess.PIPE, text=True
        )
        while min(done()) < 2:
            assert process.poll() is None
        workers[0].kill()
        assert process.wait(300) == 0, process.stderr.read()
    assert outputs("there") == outputs("here")


def test_a_worker_on_other_code_is_refused_whenever_it_joins(folder):
    for package in ("pipelines", "stats", "templates"):
        shutil.copytree(ROOT / package, f"other/statspec/{package}")
    with (folder / "other/statspec/stats/simulation.py").open("a") as source:
        source.write("# Another commit\n")
    # An editable install would find our own code first.
    write(
        "other/sitecustomize.py",
        "import sys\nsys.meta_path[:] = [f for f in sys.meta_path if 'editable' not in str(f)]",
    )
    write("s.yaml", STUDY.replace("1500000", "90000000"))
    with cluster(1) as (client, _):
        arguments = ["run", "s.yaml", "--format", "json", "--scheduler", client.scheduler.address]
        process = subprocess.Popen([PROGRAM, *arguments], stderr=subprocess.PIPE, text=True)
        assert process.stderr.readline().startswith("running")
        with started(*WORKER, env=os.environ | {"PYTHONPATH": str(folder / "other")}):
            assert process.wait(300) == 2 and "a worker has other statspec code" in process.stderr.read()
            assert "a worker has other statspec code" in command(*arguments, code=2).stderr
    assert "cached" not in command("plan", "s.yaml", "--format", "json").stdout and not (folder / "reports").exists()


def test_an_unreachable_scheduler():
    write("s.yaml", STUDY)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held, so that no one else has the port, and not listening.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert (
            f"no Dask scheduler answers at {address}" in command("run", "s.yaml", "--scheduler", address, code=2).stderr
        )
