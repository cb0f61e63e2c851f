"""Past a limit, the real command refuses, within a cap on its memory and processor time."""

import gzip
import json
import resource
import subprocess
import zipfile

import pytest

from support import PROGRAM, write

pytestmark = pytest.mark.usefixtures("folder")
DESCRIBE = "steps: {it: {type: describe, data: d}}\n"


def alias_bomb():
    levels = "".join(f"  a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 15))
    return "params:\n  a0: &a0 [x]\n" + levels + DESCRIBE


def gzip_bomb():
    write("d.csv.gz", gzip.compress(b"1,2\n" * 2_500_000) * 500)
    return "data: {d: d.csv.gz}\n" + DESCRIBE


def zip_bomb():
    with zipfile.ZipFile("d.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 60_000_000)
    return "data: {d: d.xlsx}\n" + DESCRIBE


def repeated_cells():
    cell = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="16000"/>'
    with zipfile.ZipFile("d.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>',
        )
    return "data: {d: d.ods}\n" + DESCRIBE


def on_ids(**step):
    write("d.csv", "a,b,y\n" + "".join(f"a{i // 2},b{i // 3},{i % 7}\n" for i in range(30_000)))
    return json.dumps({"data": {"d": "d.csv"}, "steps": {"it": {"data": "d", **step}}})


def sparse(rows, levels):
    write("d.csv", "id,k,y\n" + "".join(f"{i},k{i % levels},x{i}\n" for i in range(rows)))
    step = {"type": "transform", "data": "d", "to_wide": {"names_from": "k", "values_from": "y"}}
    return json.dumps({"data": {"d": "d.csv"}, "steps": {"it": step}})


SPECS = {
    "400 million cells": lambda: sparse(100_000, 4000),
    "more cells than memory": lambda: sparse(60_000, 4000),
    "size": lambda: "# " + "x" * 6_000_000,
    "nesting": lambda: "title: " + "[" * 100_000,
    "aliases": alias_bomb,
    "parameters": lambda: f"params: {{a: {'x' * 100_000}}}\ntitle: {'${a}' * 100_000}\n" + DESCRIBE,
    "steps": lambda: "steps:\n" + "".join(f"  s{i}: {{type: power}}\n" for i in range(1001)),
    "expression": lambda: on_ids(type="check", expect="(" * 5000 + "y" + ")" * 5000),
    "gzip": gzip_bomb,
    "workbook": zip_bomb,
    "ods": repeated_cells,
    "model": lambda: on_ids(type="regression", response="y", predictors=[["a", "b"]]),
    "table": lambda: on_ids(type="contingency", factors=["a", "b"]),
    "reshaping": lambda: on_ids(type="transform", to_wide={"names_from": "a", "values_from": "y"}),
    "simulation": lambda: (
        "steps: {it: {type: simulate, study: intraclass_tests, n: 5000, rho: 0, replications: 1000000000}}"
    ),
    "prose": lambda: on_ids(
        type="describe",
        columns="y",
        text="{% for i in range(99999) %}{% for j in range(99999) %}{% endfor %}{% endfor %}",
    ),
}


def capped():
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    resource.setrlimit(resource.RLIMIT_DATA, (3 * 2**30, 3 * 2**30))


@pytest.mark.parametrize("limit", SPECS)
def test_refusal(limit):
    spec = write("spec.yaml", SPECS[limit]().encode())
    done = subprocess.run([PROGRAM, "run", spec], capture_output=True, text=True, preexec_fn=capped)
    assert done.returncode in (2, 3) and ("limit" in done.stderr or "at most" in done.stderr), done.stderr
    assert "Traceback" not in done.stderr and len(done.stderr) < 2000
