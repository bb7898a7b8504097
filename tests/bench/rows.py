"""What is measured, and the target for each figure."""
import contextlib
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from rig.keys import Key
from rig.packages import unpacked
from rig.postfix import Postfix
from rig.process import free_port, wait_until
from rig.sink import Sink

from . import contestants
from .contestants import LIMIT, OPENDKIM, RELAYFLOW, RSPAMD, Contestant
from .harness import CONNECTIONS, Failure, Figures, Harness
from .workloads import MB, Workload

MEMORY_MAX_MB = 16
MEMORY_SLACK_MB = 1
POSTFIX_TURNS = 7  # short ones: the milters differ by less than the machine does over seconds
SMALL = Workload()
FORWARDED = Workload(signer="sender.example")


@dataclass
class Check:
    subject: str
    measured: str
    target: str
    met: bool


@dataclass
class Row:
    title: str
    figures: dict[str, Figures] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)


@contextlib.contextmanager
def _running(harness: Harness, workload: Workload, rivals: list[str]) -> Iterator[list[Contestant]]:
    """New processes for each row, so that peaks of memory are the row's own."""
    dns, place = harness.dns, harness.subdirectory
    milters = [contestants.relayflowd(place(), dns)]
    if OPENDKIM in rivals:
        milters.append(contestants.opendkim(place(), dns, workload))
    if RSPAMD in rivals:
        milters.append(contestants.rspamd(place(), dns))
    with contextlib.ExitStack() as stack:
        for milter in milters:
            stack.enter_context(milter).forget_peak()
        limit = contestants.limit(place(), milters[0].negotiation(), workload)
        milters.append(stack.enter_context(limit))
        for milter in milters:
            harness.warm_up(milter, workload)
        yield milters


def _alone(harness: Harness, endpoint: str = "") -> Contestant:
    return contestants.relayflowd(harness.subdirectory(), harness.dns, endpoint)


def _ratio_check(title: str, figures: dict[str, Figures], other: str, least: float) -> Check:
    ratio = statistics.median(figures[RELAYFLOW].ratios(figures[other]))
    if other == LIMIT:
        return Check(f"{title}: share of the limit", f"{ratio:.0%}", f"{least:.0%}", ratio >= least)
    return Check(f"{title}: against {other}", f"{ratio:.2f}×", f"{least}×", ratio >= least)


def throughput(title: str, workload: Workload, rivals: list[str], targets: dict[str, float],
               harness: Harness) -> Row:
    with _running(harness, workload, rivals) as milters:
        figures = harness.in_turn({m.name: partial(harness.load, m, workload) for m in milters})
    return Row(title, figures,
               [_ratio_check(title, figures, *target) for target in targets.items()])


@contextlib.contextmanager
def _in_memory(directory: Path) -> Iterator[Path]:
    """On a disk, the queue's fsync calls would drown the differences between the milters."""
    subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", directory], check=True)
    try:
        yield directory
    finally:
        subprocess.run(["umount", "--lazy", directory], check=True)


def _through(harness: Harness, mta: Postfix, milter: Contestant) -> Figures:
    """From the first connection until the queue is empty."""
    count = max(CONNECTIONS, round(200 * harness.seconds))
    message = harness.directory / "smtp-source.eml"
    message.write_text(SMALL.write(harness.directory, harness.dns).read_text())  # with LF ends
    queues = [mta.directory / "spool/postfix" / name for name in ("incoming", "active")]
    cpu_before, started = milter.cpu_seconds(), time.monotonic()
    subprocess.run([unpacked("postfix") / "usr/sbin/smtp-source", f"-s{CONNECTIONS}", f"-m{count}",
                    "-F", message, "-f", SMALL.sender, "-t", "bob@load.example", "-M", "localhost",
                    f"127.0.0.1:{mta.port}"], check=True,
                   env={"LD_LIBRARY_PATH": str(unpacked("postfix") / "usr/lib/postfix")})
    wait_until(lambda: not any(os.listdir(queue) for queue in queues), "an empty queue")
    figures = Figures(count / (time.monotonic() - started),
                      (milter.cpu_seconds() - cpu_before) * 1000 / count,
                      peak_mb=milter.memory_mb())
    if mta.queue():
        raise Failure(f"Postfix deferred mail with {milter.name}:\n{mta.output[-2000:]}")
    return figures


def postfix(harness: Harness) -> Row:
    # The mail is discarded: SMTP delivery varies by more than the milters differ.
    # Postfix writes its own log here, since the rig's syslog would take its share of the cores.
    settings = {"transport_maps": "inline:{load.example=discard:}",
                "discard_destination_concurrency_limit": 2,
                "maillog_file": "/var/spool/mail.log", "max_use": 10**6, "max_idle": "1h"}
    message = SMALL.write(harness.directory, harness.dns).read_bytes()
    runs: dict[str, Callable[[], Figures]] = {}
    with _running(harness, SMALL, _BOTH) as milters, contextlib.ExitStack() as stack:
        sink = stack.enter_context(Sink())
        for milter in milters:
            place = stack.enter_context(_in_memory(harness.subdirectory())) / "postfix"
            mta = stack.enter_context(
                Postfix(place, harness.dns, [milter.endpoint], sink, main=settings))
            harness.verify(milter, SMALL,
                           mta.deliver(message, client="127.0.0.1", sender=SMALL.sender))
            runs[milter.name] = partial(_through, harness, mta, milter)
            runs[milter.name]()  # starts Postfix's processes
        figures = harness.in_turn(runs, POSTFIX_TURNS)
    title = "Through Postfix, RSA, 4 KB"
    return Row(title, figures, [_ratio_check(title, figures, RSPAMD, 1.25)])


def tcp(harness: Harness) -> Row:
    with _alone(harness) as local, _alone(harness, f"inet:{free_port()}@127.0.0.1") as remote:
        harness.warm_up(local, SMALL)
        harness.warm_up(remote, SMALL)
        figures = harness.in_turn({
            "unix socket": partial(harness.load, local, SMALL, connections=1),
            "TCP loopback": partial(harness.load, remote, SMALL, connections=1)})
    over_unix, over_tcp = figures.values()
    gap = over_tcp.p50_ms - over_unix.p50_ms
    return Row("One connection, RSA, 4 KB", figures, [
        Check("TCP: median latency over the unix socket's", f"{gap:+.2f} ms", "1 ms", gap <= 1),
        Check("TCP: p99 latency", f"{over_tcp.p99_ms:.1f} ms", "no 40 ms stalls",
              over_tcp.p99_ms < 40)])


def _peak(harness: Harness, workload: Workload, messages: int) -> float:
    with _alone(harness) as daemon:
        return harness.load(daemon, workload, "-n", messages).peak_mb


def memory(harness: Harness) -> Row:
    small, sealing = _peak(harness, SMALL, 500), _peak(harness, FORWARDED, 500)
    large = _peak(harness, Workload(size=100 * MB), CONNECTIONS)
    under = f"under {MEMORY_MAX_MB} MB"
    return Row("Memory", checks=[
        Check("Peak memory, signing 4 KB", f"{small:.1f} MB", under, small < MEMORY_MAX_MB),
        Check("Peak memory, verifying and sealing", f"{sealing:.1f} MB", under,
              sealing < MEMORY_MAX_MB),
        Check("Peak memory, signing 100 MB", f"{large:.1f} MB",
              f"within {MEMORY_SLACK_MB} MB of 4 KB", large - small <= MEMORY_SLACK_MB)])


def held(harness: Harness) -> Row:
    """The client fails unless every message is signed."""
    with _alone(harness) as daemon:
        peak = harness.load(daemon, SMALL, "-w", connections=1000).peak_mb
    return Row("Connections", checks=[
        Check("1,000 connections held, then a message on each", f"all signed, peak {peak:.0f} MB",
              "all signed", True)])


def endurance(harness: Harness) -> Row:
    """Mostly Ed25519, to fit the time. Both halves have the same mix."""
    total = max(2000, round(200_000 * harness.scale))
    mix = {Workload("ed25519"): 94, SMALL: 4, FORWARDED: 2}
    sizes = []
    with _alone(harness) as daemon:
        for part in (total // 10, total - total // 10):
            for workload, percent in mix.items():
                harness.load(daemon, workload, "-n", part * percent // 100)
            sizes.append(daemon.memory_mb("VmRSS"))
    return Row("Endurance", checks=[
        Check(f"Memory after {total // 10:,} and {total:,} messages",
              f"{sizes[0]:.1f} and {sizes[1]:.1f} MB", f"within {MEMORY_SLACK_MB} MB",
              sizes[1] - sizes[0] <= MEMORY_SLACK_MB)])


def slow_name(harness: Harness) -> Row:
    delay = min(harness.seconds + 1, 4)
    slow = Workload(signer="slow.example")
    slow.write(harness.directory, harness.dns)
    name = Key(slow.signer).dns_name
    harness.dns.delay(name, delay)
    with _alone(harness) as daemon, ThreadPoolExecutor() as pool:
        harness.warm_up(daemon, FORWARDED)
        waiting = pool.submit(harness.load, daemon, slow, "-w", connections=50)
        wait_until(lambda: harness.dns.count(name) or waiting.done(), "the slow look-up")
        others = harness.load(daemon, FORWARDED, "-t", delay - 1)
        waited = waiting.result()
    return Row("A slow name", checks=[
        Check(f"Slowest other message while 50 wait {waited.p50_ms / 1000:.1f} s for one DNS name",
              f"{others.max_ms:.0f} ms", "not delayed", others.max_ms < 500)])


_BOTH = [OPENDKIM, RSPAMD]
_SMALL_RSA = {OPENDKIM: 2.5, RSPAMD: 1.25, LIMIT: 0.85}

ROWS: dict[str, Callable[[Harness], Row]] = {
    "rsa": partial(throughput, "RSA, 4 KB text", SMALL, _BOTH, _SMALL_RSA),
    "rsa-base64": partial(throughput, "RSA, 4 KB base64", Workload(body="base64"), _BOTH,
                          _SMALL_RSA),
    "ed25519": partial(throughput, "Ed25519, 4 KB text", Workload("ed25519"), [OPENDKIM],
                       {OPENDKIM: 4.5, LIMIT: 0.6}),
    "large": partial(throughput, "RSA, 10 MB text", Workload(size=10 * MB), _BOTH,
                     {OPENDKIM: 5.5, RSPAMD: 1.25, LIMIT: 0.9}),
    "large-base64": partial(throughput, "RSA, 10 MB base64", Workload(size=10 * MB, body="base64"),
                            _BOTH, {RSPAMD: 1.25, LIMIT: 0.9}),
    "seal": partial(throughput, "Verify and seal, 4 KB text", FORWARDED, [RSPAMD],
                    {RSPAMD: 1.25, LIMIT: 0.85}),
    "reused": partial(throughput, "RSA, 4 KB, 100 on a connection", Workload(per_connection=100),
                      _BOTH, _SMALL_RSA),
    "mixed": partial(throughput, "RSA, mixed sizes, 40 fields", Workload(fields=40, mixed=True),
                     _BOTH, {RSPAMD: 1.25}),
    "postfix": postfix,
    "tcp": tcp,
    "memory": memory,
    "held": held,
    "endurance": endurance,
    "slow-name": slow_name,
}
