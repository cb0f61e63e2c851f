"""The package as users get it: built, and installed outside the checkout."""

import ast
import shutil
import subprocess
import sys
import zipfile
from site import getsitepackages

import pytest

import statspec.pipelines
import statspec.stats
from support import ROOT

PARTS = ("pipelines", "stats", "templates")


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_writes_the_penguin_report(route, tmp_path):
    source, site, work = (tmp_path / name for name in ("source", "site", "work"))
    for part in PARTS:
        shutil.copytree(ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    work.mkdir()

    def call(*arguments, cwd=work):
        done = subprocess.run(list(map(str, arguments)), cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    pip = (sys.executable, "-m", "pip", "--quiet")
    if route == "wheel":
        call(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
        shipped = set(zipfile.ZipFile(package).namelist())
        assert {name.split("/")[0] for name in shipped} == {"statspec", "statspec-0.1.0.dist-info"}
        files = (path for part in PARTS for path in (source / part).rglob("*") if path.is_file())
        assert {f"statspec/{path.relative_to(source).as_posix()}" for path in files} <= shipped
    else:
        for arguments in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "All"],
        ):
            call("git", *arguments, cwd=source)
        package = f"git+{source.as_uri()}"
    call(*pip, "install", "--no-deps", "--target", site, package)
    # -S leaves out the editable install's hook; the libraries are put back by path.
    start = f"import sys; sys.path[:0] = {[str(site), *getsitepackages()]!r}; "
    start += f"from statspec.pipelines import cli; assert cli.__file__.startswith({str(site)!r}); cli.main()"
    call(sys.executable, "-S", "-c", start, "init", "--example", "penguins")
    call(sys.executable, "-S", "-c", start, "run", "penguins.yaml")
    assert "<i>F</i>(2, 339) = 343.63" in (work / "reports/penguins/report.html").read_text("utf-8")


def test_the_public_names():
    assert statspec.pipelines.__all__ == ["InputError", "run"]
    assert statspec.stats.__all__ == ["AnalysisError", "fixed_effect_size", "intraclass_test", "random_effect_size"]


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield "." * node.level + (node.module or "")
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_imports_run_one_way():
    outside = {name.split(".")[0] for name in imports("stats") if not name.startswith(".")}
    assert outside - sys.stdlib_module_names == {"numpy", "scipy"}
    assert not any("pipelines" in name or "templates" in name for name in imports("stats"))
    assert not any("stats" in name or "steps" in name for name in imports("pipelines/report"))
    assert not any(word in name for name in imports("pipelines/steps") for word in ("report", "runner", "cli"))
