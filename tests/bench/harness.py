"""Runs the load client, and turns runs into figures."""
import itertools
import json
import os
import statistics
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path

from rig.dns_server import DnsServer
from rig.paths import binary

from .contestants import LIMIT, Contestant
from .workloads import Workload

CONNECTIONS = 8


class Failure(Exception):
    """A contestant did not do the work, so its figures would mean nothing."""


@dataclass
class Figures:
    """Of one run, or the medians of several. 0 stands for what was not measured."""
    rate: float
    cpu_ms: float = 0
    p50_ms: float = 0
    p99_ms: float = 0
    max_ms: float = 0
    peak_mb: float = 0
    rates: tuple[float, ...] = ()  # of each round

    @property
    def spread(self) -> float:
        return (max(self.rates) - min(self.rates)) / self.rate if self.rates else 0

    def ratios(self, other: "Figures") -> list[float]:
        return [ours / theirs for ours, theirs in zip(self.rates, other.rates)]


def medians(runs: list[Figures]) -> Figures:
    result = Figures(**{field.name: statistics.median(getattr(run, field.name) for run in runs)
                        for field in fields(Figures) if field.name != "rates"})
    result.rates = tuple(run.rate for run in runs)
    result.max_ms = max(run.max_ms for run in runs)
    result.peak_mb = max(run.peak_mb for run in runs)
    return result


def _run(program: str, *args: object) -> dict[str, float]:
    done = subprocess.run([binary(f"tests/bench/{program}"), *map(str, args)], text=True,
                          capture_output=True)
    if done.returncode != 0:
        raise Failure(done.stderr.strip())
    return json.loads(done.stdout)


class Harness:
    """`scale` shortens the rows that are counted in messages."""

    def __init__(self, directory: Path, dns: DnsServer, seconds: float, rounds: int,
                 scale: float) -> None:
        self.directory = directory
        self.dns = dns
        self.seconds = seconds
        self.rounds = rounds
        self.scale = scale
        self.load_before = os.getloadavg()[0]
        self._numbers = itertools.count()

    def subdirectory(self) -> Path:
        path = self.directory / str(next(self._numbers))
        path.mkdir()
        return path

    def load(self, milter: Contestant, workload: Workload, *limits: object,
             connections: int = CONNECTIONS, sample: Path | None = None) -> Figures:
        """One run. `limits` are options of the client; without any, it lasts `seconds`."""
        messages = [each.write(self.directory, self.dns) for each in workload.messages]
        options = [*workload.envelope, "-c", connections, *(limits or ("-t", self.seconds))]
        if milter.name == LIMIT:
            options += ["-e", "X-Limit"]
        else:
            options += ["-e", workload.field, *(["-o", sample] if sample else [])]
        cpu_before = milter.cpu_seconds()
        try:
            run = _run("load", *options, milter.endpoint, *messages)
        except Failure as failure:
            raise Failure(f"{milter.name}: {failure}\n{milter.output[-2000:]}") from None
        count = run["messages"]
        return Figures(count / run["seconds"], (milter.cpu_seconds() - cpu_before) * 1000 / count,
                       run["p50_ms"], run["p99_ms"], run["max_ms"], milter.memory_mb())

    def warm_up(self, milter: Contestant, workload: Workload) -> None:
        """Fills its caches under load, and has dkimpy verify a sample of what it wrote."""
        samples = self.subdirectory()
        self.load(milter, workload, "-t", self.seconds / 4, sample=samples / "sample")
        found = sorted(samples.iterdir())
        if milter.name != LIMIT and not found:
            raise Failure(f"{milter.name} left no sample")
        for path in found:
            self.verify(milter, workload, path.read_bytes())
            path.unlink()

    def verify(self, milter: Contestant, workload: Workload, message: bytes) -> None:
        if milter.name != LIMIT and not workload.verifies(message, self.dns):
            raise Failure(f"dkimpy rejects what {milter.name} wrote:\n{message[:3000]!r}")

    def in_turn(self, runs: Mapping[str, Callable[[], Figures]],
                turns: int = 1) -> dict[str, Figures]:
        """Each has `turns` runs in a round, so that a slow spell of the machine falls on all."""
        done = [{name: run() for name, run in runs.items()} for _ in range(self.rounds * turns)]
        return {name: medians([medians([each[name] for each in done[at:at + turns]])
                               for at in range(0, len(done), turns)]) for name in runs}
