"""`--watch` and `--open`."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support import PROGRAM, strict_json, write

SPEC = "data: {d: raw/*.csv}\nsteps: {it: {type: %s, data: d}}\nreport: {template: page.md, formats: md}"


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_each_save_runs_again_and_a_mistake_is_survived(folder):
    write("spec.yaml", SPEC % "describe")
    write("raw/a.csv", "x\n1\n3\n")
    write("page.md", "First page.")
    # It stands in for a browser, and notes what it is given.
    browser = write("browser", '#!/bin/sh\necho "$1" >> opened\n').absolute()
    browser.chmod(0o755)
    process = subprocess.Popen(
        [PROGRAM, "run", "spec.yaml", "--watch", "--open"],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"BROWSER": str(browser)},
        preexec_fn=lambda: (signal.signal(signal.SIGINT, signal.SIG_DFL), signal.alarm(200)),
    )

    def said_after(name=None, text=None):
        if name:
            write("saving", text).replace(name)
        said = ""
        while "Watching" not in said:
            said += (line := process.stderr.readline())
            assert line, said
        return said

    def mean():
        return strict_json("reports/spec/results.json")["steps"]["it"]["tables"]["summary"][0]["mean"]

    with process:
        try:
            assert "Wrote" in said_after() and mean() == 2
            assert "Wrote" in said_after("raw/b.csv", "x\n8\n") and mean() == 4
            assert "spec.yaml:1" in said_after("spec.yaml", "steps: [") and mean() == 4
            assert "Did you mean 'describe'?" in said_after("spec.yaml", SPEC % "descibe")
            assert "from the cache" in said_after("spec.yaml", SPEC % "describe")
            assert "Wrote" in said_after("page.md", "Second page.")
            assert Path("reports/spec/report.md").read_text("utf-8") == "Second page."
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait() == 130 and "Traceback" not in process.stderr.read()
    assert Path("opened").read_text("utf-8").split() == [Path("reports/spec/report.md").absolute().as_uri()]
