"""A step's groups shared between this process and others, since a fit written in Python cannot use threads.

This process works from the start, and the others join when they are ready, so short work loses nothing. They are
started afresh: a fork is unsafe once Polars has threads, and `multiprocessing` would run the caller's script again.
"""

import contextlib
import json
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Generic, TypeVar

from ..cache.fingerprints import identity

Value = TypeVar("Value")

# In seconds: how long work goes on before others are started, and how much they are handed at a time.
PATIENCE, _PORTION = 0.2, 0.1
# Two portions must fit the smallest pipe, of 4 kB, or each side could wait for the other to read.
_MOST = 256
_START = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import serve; serve()"


class SharedWork(Generic[Value]):
    """`work` can be pickled, and gives an answer for each of some numbers below `count`."""

    def __init__(self, work: Callable[[Sequence[int]], list[Value]], count: int) -> None:
        self.work, self.count = work, count
        self._waiting, self._answers = deque(range(count)), dict[int, Value]()
        self._changed, self._over = threading.Condition(), threading.Event()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._packed = b""

    def answers(self, helpers: int, seats: threading.Semaphore) -> Iterator[Value]:
        """In order. Each helper needs one of the `seats`, which the steps that run at once have in common."""
        for _ in range(min(helpers, self.count - 1)):
            threading.Thread(target=self._help, args=(seats,), daemon=True).start()
        try:
            for number in range(self.count):
                while number not in self._answers:
                    if mine := self._take(1):
                        self._give(mine, self.work(mine))
                    else:
                        with self._changed:
                            self._changed.wait(0.02)
                yield self._answers.pop(number)
        finally:
            with self._changed:
                self._over.set()
                for process in self._processes:
                    process.kill()

    def _take(self, most: int) -> list[int]:
        with self._changed:
            return [self._waiting.popleft() for _ in range(min(most, -(-len(self._waiting) // 4)))]

    def _give(self, numbers: Sequence[int], answers: Sequence[Value]) -> None:
        with self._changed:
            self._answers.update(zip(numbers, answers, strict=True))
            self._changed.notify_all()

    def _help(self, seats: threading.Semaphore) -> None:
        while not self._over.wait(PATIENCE) and self._waiting:
            if seats.acquire(blocking=False):
                # Whatever goes wrong there, this process does the work itself, and so meets any real fault.
                with contextlib.suppress(Exception), self._started() as process:
                    self._feed(process)
                seats.release()
                return

    def _started(self) -> "subprocess.Popen[bytes]":
        command, pipe = [sys.executable, "-c", _START, json.dumps(list(map(str, sys.path)))], subprocess.PIPE
        # In a session of its own, so that Ctrl-C reaches only us. It ends when its input does.
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, start_new_session=True)
        with self._changed:
            self._processes.append(process)
            if self._over.is_set():
                process.kill()
        return process

    def _feed(self, process: "subprocess.Popen[bytes]") -> None:
        """Packs and unpacks under the lock, which stops the working thread after its group.

        A fit's many short NumPy calls would otherwise keep this thread from the interpreter for seconds. For the same
        reason the helper always has a second portion waiting.
        """
        questions, answers = process.stdin, process.stdout
        assert questions is not None and answers is not None
        with self._changed:
            self._packed = self._packed or pickle.dumps(self.work)
        _send(self._packed, questions)
        if pickle.loads(_receive(answers)) != [identity()]:
            return
        asked, portion, started = deque[list[int]](), 1, time.monotonic()
        try:
            while True:
                with self._changed:
                    while len(asked) < 2 and (numbers := self._take(portion)):
                        asked.append(numbers)
                        _send(pickle.dumps(numbers), questions)
                if not asked:
                    return
                answer = _receive(answers)
                with self._changed:
                    self._give(asked[0], pickle.loads(answer))
                pace = len(asked.popleft()) / (time.monotonic() - started + 1e-6)
                portion, started = max(1, min(2 * portion, int(pace * _PORTION), _MOST)), time.monotonic()
        finally:
            with self._changed:
                self._waiting.extendleft(number for numbers in reversed(asked) for number in reversed(numbers))


def _send(message: bytes, pipe: IO[bytes]) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    if len(size := pipe.read(8)) < 8:
        raise EOFError
    return pipe.read(int.from_bytes(size))


def serve() -> None:
    """A helper: reads the work, says which code it runs, and then answers each list of numbers."""
    import gc

    gc.set_threshold(500_000)
    questions, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    work, answer = pickle.loads(_receive(questions)), [identity()]
    with contextlib.suppress(EOFError):
        while True:
            _send(pickle.dumps(answer), answers)
            answer = work(pickle.loads(_receive(questions)))
