"""Times whole processes side by side, and the work inside them."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
WORK = HERE / ".work"
# An installed package has its bytecode compiled, so the checkout must be allowed to keep its own.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
Command = Sequence[str | Path]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


# The work, our cost, what it stands beside, the result with its target, and whether that is met.
Row = tuple[str, Cost | str, str, str, bool | None]


def statspec(spec: str, formats: str, *more: str) -> Command:
    program = Path(sys.executable).with_name("statspec")
    return [program, "run", spec, "--out", "out", "--format", formats, "--quiet", *(more or ["--no-cache"])]


def task(name: str, *arguments: object) -> Command:
    """A function of tasks.py, in a process of its own."""
    return [sys.executable, HERE / "tasks.py", name, *map(str, arguments)]


def once(command: Command) -> Cost:
    """The process's time and peak memory. One that prints `seconds N` has timed its own work."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(command, cwd=WORK, env=ENVIRONMENT, stdout=output, stderr=subprocess.STDOUT)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        output.seek(0)
        text = output.read()
    if status:
        raise RuntimeError(f"{command} failed:\n{text}")
    own = [float(line.split()[1]) for line in text.splitlines() if line.startswith("seconds ")]
    return Cost(own[0] if own else seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def side_by_side(
    commands: Mapping[str, Command], rounds: int, slow: Sequence[str] = (), warm_up: bool = True
) -> dict[str, Cost]:
    """Medians over rounds that take the commands in turn, after one to warm up. The `slow` ones run once."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for number in range(0 if warm_up else 1, rounds + 1):
        for name, command in commands.items():
            if name not in slow or number == 1:
                cost = once(command)
                costs[name] += [cost] if number else []
    return {
        name: Cost(
            statistics.median(each.seconds for each in found), statistics.median(each.megabytes for each in found)
        )
        for name, found in costs.items()
    }


def spec(name: str, data: str | None, steps: dict[str, Any]) -> str:
    (WORK / name).write_text(json.dumps({"data": {"d": data} if data else {}, "steps": steps}))
    return name


def made(maker: str, name: str, *arguments: object) -> str:
    if not (WORK / name).exists():
        once(task(maker, name, *arguments))
    return name


def with_r(package: str, code: str) -> dict[str, Command]:
    """The R peer, where R and the package are installed."""
    found = (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
    )
    return {"peer": ["Rscript", "-e", code]} if found else {}
