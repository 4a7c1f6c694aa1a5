"""What the suites share: a scratch directory, the workload, servers, races and their results.

A race runs its contenders in turn, round after round, so that each ratio compares runs that
were seconds apart. A figure is the median over the rounds, with the lowest and the highest.
"""
import contextlib
import dataclasses
import hashlib
import os
import shutil
import socket
import statistics
import subprocess
import time
from pathlib import Path
from typing import Callable, Iterator, Optional, Union

Words = list[Union[str, Path]]

SOURCE = Path(os.environ["TEV_SOURCE_DIR"]).resolve()
BUILD = Path(os.environ["TEV_BUILD_DIR"])
SHARED = Path(os.environ.get("TEV_SHARED_DIR", SOURCE.parent / "shared"))


class Skip(Exception):
    """Something that a suite needs is absent."""


@dataclasses.dataclass
class Run:
    seconds: float
    megabytes: float = 0  # peak resident memory
    output_bytes: int = 0


@dataclasses.dataclass
class Result:
    work: str
    figure: str  # what the values are, such as "times as fast as jq"
    values: list[float]
    at_least: Optional[float] = None
    at_most: Optional[float] = None
    note: str = ""

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    @property
    def met(self) -> bool:
        return ((self.at_least is None or self.median >= self.at_least)
                and (self.at_most is None or self.median <= self.at_most))

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f"≥ {number(self.at_least)}"
        return "" if self.at_most is None else f"≤ {number(self.at_most)}"

    @property
    def spread(self) -> str:
        low, high = number(min(self.values)), number(max(self.values))
        return "" if low == high else f"{low}–{high}"


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(runs: list[Run]) -> str:
    seconds = statistics.median(run.seconds for run in runs)
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{number(seconds / size)} {unit}"
    return f"{number(seconds * 1e6)} µs"


def program(name: Union[str, Path]) -> str:
    """The path of a program on PATH or, given as "./NAME", of one built from tests/bench."""
    name = str(name)
    path = shutil.which(BUILD / "tests/bench" / name if name.startswith("./") else name,
                        path=os.environ["PATH"] + ":/usr/sbin")
    if not path:
        raise Skip(f"{name} is absent")
    return str(path)


def resolve(words: Words) -> list[str]:
    return [program(words[0]), *map(str, words[1:])]


def output(words: Words, stdin: Union[str, Path] = os.devnull) -> bytes:
    with open(stdin, "rb") as source:
        return subprocess.run(resolve(words), stdin=source, stdout=subprocess.PIPE,
                              check=True).stdout


def save(words: Words, path: Path, stdin: Union[str, Path] = os.devnull) -> Path:
    with open(stdin, "rb") as source, open(path, "wb") as file:
        subprocess.run(resolve(words), stdin=source, stdout=file, check=True)
    return path


def digest(words: Words, stdin: Union[str, Path] = os.devnull) -> str:
    """A hash of what a command prints, to check that contenders agree."""
    summary = hashlib.sha1()
    with open(stdin, "rb") as source, subprocess.Popen(resolve(words), stdin=source,
                                                       stdout=subprocess.PIPE) as process:
        assert process.stdout
        while chunk := process.stdout.read(1 << 20):
            summary.update(chunk)
    if process.returncode:
        raise RuntimeError(f"{words} ended with {process.returncode}")
    return summary.hexdigest()


def agree(what: str, **answers: object) -> None:
    if len(set(answers.values())) != 1:
        raise RuntimeError(f"the contenders disagree on {what}: {answers}")


def timed(words: Words, stdin: Union[str, Path] = os.devnull, repeat: int = 1) -> Run:
    """Runs a command into a drained pipe. With `repeat`, the time is that of one run."""
    seconds, kibibytes, size = output(["./measure", str(repeat), stdin, *resolve(words)]).split()
    return Run(float(seconds) / repeat, int(kibibytes) * 1024 / 1e6, int(size) // repeat)


def until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise RuntimeError(f"never happened: {what}")
        time.sleep(0.005)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def background(words: Words, port: Optional[int] = None) -> Iterator[subprocess.Popen]:
    """Runs a command for the length of the block, once it listens on that loopback port."""
    process = subprocess.Popen(resolve(words), stdin=subprocess.DEVNULL,
                               stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        if port:
            until(lambda: listens(port), f"{words[0]} listening")
        yield process
    finally:
        process.kill()
        process.wait()


class Bench:
    def __init__(self, scratch: Path, events: int, rounds: int) -> None:
        self.scratch = scratch
        self.events = events
        self.rounds = rounds
        self.results: list[Result] = []

    def fresh(self, name: str) -> Path:
        """A path in the scratch directory with nothing at it."""
        path = self.scratch / name
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
        return path

    def workload(self, events: Optional[int] = None) -> Path:
        """So many events as JSON Lines; by default, the number that the run is about."""
        events = events or self.events
        path = self.scratch / f"workload-{events}.jsonl"
        if not (SHARED / "workload").exists():
            raise Skip("no workload in the shared data (set TEV_SHARED_DIR)")
        return path if path.exists() else save([SHARED / "workload", str(events)], path)

    def full_bus(self) -> Path:
        """A spool that holds the workload. Suites leave it as it is."""
        bus = self.scratch / "full"
        if not bus.exists():
            output(["tev", "publish", "-b", bus, "--file", self.workload()])
        return bus

    def replayed(self) -> Path:
        """What `tev replay` prints of that spool."""
        path = self.scratch / "replayed.jsonl"
        return path if path.exists() else save(["tev", "replay", "-b", self.full_bus()], path)

    def race(self, rounds: Optional[int] = None,
             **contenders: Callable[[], Run]) -> dict[str, list[Run]]:
        runs: dict[str, list[Run]] = {name: [] for name in contenders}
        os.sync()
        for _ in range(rounds or self.rounds):
            for name, contender in contenders.items():
                runs[name].append(contender())
        return runs

    def report(self, work: str, figure: str, values: list[float], at_least: Optional[float] = None,
               at_most: Optional[float] = None, note: str = "") -> None:
        result = Result(work, figure, values, at_least, at_most, note)
        self.results.append(result)
        verdict = "" if not result.target else "met" if result.met else "MISSED"
        print(f"{verdict:6} {work}: {number(result.median)} {figure}"
              + "".join(f"  [{part}]" for part in (result.spread, result.target, note) if part),
              flush=True)

    def faster(self, work: str, ours: list[Run], peer: str, theirs: list[Run],
               at_least: Optional[float] = None) -> None:
        self.report(work, f"× the speed of {peer}",
                    [b.seconds / a.seconds for a, b in zip(ours, theirs)], at_least=at_least,
                    note=f"{duration(ours)} against {duration(theirs)}")

    def cost(self, work: str, ours: list[Run], floor: str, theirs: list[Run],
             at_most: Optional[float] = None) -> None:
        self.report(work, f"× the time of {floor}",
                    [a.seconds / b.seconds for a, b in zip(ours, theirs)], at_most=at_most,
                    note=f"{duration(ours)} against {duration(theirs)}")

    def memory(self, work: str, runs: list[Run], at_most: float = 16) -> None:
        self.report(work, "MB resident", [run.megabytes for run in runs], at_most=at_most)
