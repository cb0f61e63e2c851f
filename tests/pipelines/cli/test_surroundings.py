"""The program among other people's settings, encodings, pipes and signals."""

import json
import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from statspec.pipelines.cli.streams import spelt
from support import PROGRAM, command, outputs, write

pytestmark = pytest.mark.usefixtures("folder")
SPEC = """
    data: {d: {columns: {g: [a, a, b, b], y: [1, 2, 4, 7]}}}    # made up
    steps: {it: {type: anova, data: d, response: y, factors: g}}
"""


def python(code, *arguments, **env):
    environment = {key: value for key, value in os.environ.items() if key != "STATSPEC_DEBUG"} | env
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, env=environment)


def test_matplotlibs_settings_change_nothing():
    write("s.yaml", SPEC)
    command("run", "s.yaml", "--out", "plain", "--no-cache")
    write("matplotlibrc", b"# caf\xe9\ntext.usetex: True\nno.such.key: 1\n")
    jupyter = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    assert command("run", "s.yaml", "--out", "set", "--no-cache", "--quiet", env=jupyter).stderr == ""
    assert outputs("set") == outputs("plain")


@pytest.mark.parametrize("backend", ["pdf", "inline"])
def test_the_callers_matplotlib_keeps_its_settings(backend):
    write("s.yaml", SPEC)
    write("matplotlibrc", "font.size: 33\nbackend: ps")
    code = "import os, statspec.pipelines as s; s.run('s.yaml').to_html(); import matplotlib as m;"
    done = python(
        code + "print(os.environ['MPLBACKEND'], m.rcParams['font.size'], m.get_backend())", MPLBACKEND=backend
    )
    assert done.stdout.startswith("pdf 33.0 pdf" if backend == "pdf" else "inline 33.0"), done.stderr


# The real command, with something happening as it imports a module.
AT_IMPORT = """
import os, sys
module = sys.argv.pop(1)
def hook(event, arguments):
    if event == "import" and arguments[0] == module:
        {}
sys.addaudithook(hook)
from statspec.pipelines.cli import main
main()
"""


@pytest.mark.parametrize("module", ["typer", "polars", "numpy._core._multiarray_umath"])
def test_ctrl_c_at_start_up_is_quiet(module):
    done = python(AT_IMPORT.format("os.kill(os.getpid(), 2)"), module, "run", write("s.yaml", SPEC))
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize("error", ["MemoryError", "OSError(12, os.strerror(12))"])
def test_running_out_of_memory_is_not_our_fault(error):
    done = python(AT_IMPORT.format(f"raise {error}"), "polars", "run", write("s.yaml", SPEC))
    assert done.returncode == 3 and done.stderr.startswith("the machine ran out of memory")


@pytest.mark.parametrize(("encoding", "symbol"), [("cp1252", "eta²"), ("ascii", "eta^2")])
def test_symbols_are_spelt_out_where_the_encoding_lacks_them(encoding, symbol):
    options = {"env": {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    effect = command("effect", "--f", 11.2213, "--df1", 4, "--df2", 50, **options).stdout
    assert f"{symbol} = .47" in effect and "\\" not in effect
    assert f"'{symbol}-'" in command("steps", "η²−", code=2, **options).stderr


def test_the_schema_loses_nothing_in_ascii():
    schema = json.loads(command("schema", env={"PYTHONIOENCODING": "ascii"}).stdout)
    assert "η²" in json.dumps(schema, ensure_ascii=False)


@given(st.characters())
def test_every_character_has_a_spelling(character):
    assert spelt(character).isascii()


@pytest.mark.parametrize(
    ("arguments", "code"), [("--help", 0), ("steps", 0), ("run s.yaml --format json", 0), ("run x", 2)]
)
def test_a_closed_pipe_leaves_the_exit_code_alone(arguments, code):
    write("s.yaml", SPEC)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([PROGRAM, *arguments.split()], stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == code
