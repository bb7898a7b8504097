"""Faults under load through Postfix: every accepted message arrives once, with its identifier, and
the rest are deferred. `pytest -s` prints the counts."""
import concurrent.futures
import contextlib
import ctypes
import fcntl
import itertools
import os
import re
import signal
import threading
from pathlib import Path

import pytest

from rig import mail
from rig.config import rfid
from rig.keys import Key
from rig.preload import Allocations, crash_site
from rig.process import connect, wait_until

pytestmark = pytest.mark.release

A = "customer.example"
ALICE = "alice@customer.example"
SETTINGS = {"customers": [{"domain": A, "forwards": [f"@{A}"]}],
            "dns": {"timeout": "20s", "on_failure": "defer"}}
# Short time-outs only where a test waits for them: elsewhere a busy machine would pass for a fault.
QUICK_DNS = {**SETTINGS, "dns": {"timeout": "500ms", "on_failure": "defer"}}
CLIENTS = 8


class Load:
    """Half of the clients submit with a login; the others bring signed mail to be forwarded."""

    def __init__(self, mta, judge):
        self.mta, self.judge = mta, judge
        self.outside = judge.sign(mail.message("sam@stranger.example"), Key("stranger.example"))
        self.numbers = itertools.count()
        self.sent = {}
        self.stopping = threading.Event()
        self.pool = concurrent.futures.ThreadPoolExecutor(CLIENTS)

    def __enter__(self):
        self.mta.add_login(ALICE)
        self.clients = [self.pool.submit(self._client, i % 2) for i in range(CLIENTS)]
        self.until(250)
        return self

    def _client(self, forwarded):
        while not self.stopping.is_set():
            number = next(self.numbers)
            message = b"X-Number: %d\r\n" % number + (self.outside if forwarded else mail.message())
            try:
                code = self.mta.send(message, login=None if forwarded else ALICE, rcpt=ALICE,
                                     sender=f"sam@n{number}.stranger.example").code
            except OSError as refusal:  # smtplib's errors are among these
                code = getattr(refusal, "smtp_code", 421)
            self.sent[number] = (forwarded, code)

    def count(self, code):
        return sum(found // 100 == code // 100 for _, found in list(self.sent.values()))

    def until(self, code, more=20):
        goal = self.count(code) + more
        wait_until(lambda: self.count(code) >= goal, lambda: f"{more} more replies like {code}")

    def __exit__(self, *_):
        self.stopping.set()
        self.pool.shutdown()

    def judge_all(self, fault):
        for client in self.clients:
            client.result()
        accepted = sorted(number for number, (_, code) in self.sent.items() if code == 250)
        assert len(accepted) + self.count(451) == len(self.sent)
        self.mta.relay.wait(len(accepted))
        wait_until(lambda: not self.mta.queue(), lambda: "an empty queue")
        arrived = [(int(mail.values(each.data, "X-Number")[0]), each.data)
                   for each in self.mta.relay.messages]
        assert sorted(number for number, _ in arrived) == accepted
        for number, data in arrived:
            assert_named(self.judge, data, self.sent[number][0])
        print(f"\n{fault}: {len(accepted)} accepted and delivered, {self.count(451)} deferred")


def assert_named(judge, data, forwarded):
    if forwarded:
        assert f"relay=pass policy.rfid={rfid(A, 'forward')}".encode() in data, data
        assert b"dkim=pass" in data and judge.dkimpy_arc(data) == "pass", data
    else:
        [signature] = mail.signatures(data)
        assert (signature["d"], signature["rfid"]) == (A, rfid(A, "auth", ALICE))
        assert judge.dkimpy(data) == [True]


@pytest.fixture
def load(postfix, judge):
    def start(daemon, timeout="30s"):
        main = {"milter_connect_timeout": timeout, "milter_command_timeout": timeout}
        return Load(postfix(daemon, main=main), judge)
    return start


def test_kill_and_restart(relayflowd, load):
    daemon = relayflowd(**SETTINGS, socket_mode="0666")
    with load(daemon) as running:
        for _ in range(5):
            daemon.kill()
            running.until(451, 3)
            daemon.start()
            running.until(250)
    running.judge_all("kill -9 and restart, 5 times")


def test_reloads(relayflowd, load):
    daemon = relayflowd(**SETTINGS)
    with load(daemon) as running:
        for _ in range(50):
            daemon.reload(signal.SIGHUP, "reloaded")
            running.until(250, 3)
    running.judge_all("50 reloads")
    assert running.count(451) == 0


def test_dns_stops(relayflowd, load, dns):
    with load(relayflowd(**QUICK_DNS)) as running:
        dns.stop()
        running.until(451, 12)
        running.until(250)
        dns.start()
        before = max(running.sent)
        wait_until(lambda: any(number > before and found == (1, 250)
                               for number, found in list(running.sent.items())),
                   lambda: "forwarding to resume")
    running.judge_all("DNS stopped")
    assert all(code == 250 for forwarded, code in running.sent.values() if not forwarded)


def test_the_logs_reader_blocks(relayflowd, load, workdir):
    os.mkfifo(workdir / "log")
    reader = os.open(workdir / "log", os.O_RDONLY | os.O_NONBLOCK)
    fcntl.fcntl(reader, fcntl.F_SETPIPE_SZ, 32768)
    daemon = relayflowd(**SETTINGS, wrapper=["sh", "-c", f'exec "$@" 2>{workdir}/log', "sh"])
    with concurrent.futures.ThreadPoolExecutor(1) as pool, open(reader, "rb") as log:
        with load(daemon) as running:
            running.until(451)
            os.set_blocking(reader, True)
            text = pool.submit(log.read)
            running.until(250)
        daemon.stop()
    running.judge_all("log not read")
    assert text.result().count(b": action=s") == running.count(250)


def test_descriptors_run_out(relayflowd, load):
    daemon = relayflowd(**QUICK_DNS, wrapper=["prlimit", "--nofile=64"])
    with load(daemon, "2s") as running:
        for _ in range(3):
            idle = [connect(daemon.endpoint) for _ in range(80)]
            wait_until(lambda: len(os.listdir(f"/proc/{daemon.pid}/fd")) == 64, "a full table")
            daemon.reload(expect="reloaded|reload failed")
            running.until(451, 4)
            for each in idle:
                each.close()
            running.until(250)
    running.judge_all("out of descriptors, 3 times")


def test_allocations_fail(relayflowd, load, workdir):
    allocations = Allocations(workdir)
    daemon = relayflowd(**QUICK_DNS, env=allocations.env, socket_mode="0666")
    with load(daemon, "2s") as running:
        crashes = 0
        while allocations.failures < 100:
            start = len(daemon.output)
            allocations.fail(1, gap=1000)
            running.until(451, 10)
            allocations.fail(0)
            goal = running.count(250) + CLIENTS
            wait_until(lambda: running.count(250) >= goal or not daemon.running, "mail or a crash")
            if not daemon.running:  # libunbound does not check all of its allocations
                assert crash_site(daemon.output[start:]) == "libunbound", daemon.output[-4000:]
                crashes += 1
                daemon.start()
        running.until(250)
    running.judge_all(f"{allocations.failures} failed allocations, {crashes} crashes")
    assert crashes <= 10


def idle_resolver(daemon):
    """The one thread that blocks even SIGALRM, once it sleeps."""
    for path in Path(f"/proc/{daemon.pid}/task").glob("*/status"):
        with contextlib.suppress(OSError):  # libmilter's threads come and go
            found = re.search(r"(?s)State:\sS.*SigBlk:\s(\w+)", path.read_text())
            if found and int(found[1], 16) >> signal.SIGALRM - 1 & 1:
                return int(path.parent.name)


def test_a_crash_of_our_own_is_not_blamed_on_a_library(relayflowd, workdir):
    """In the resolver's thread, which is where libunbound runs."""
    daemon = relayflowd(env=Allocations(workdir).env)
    daemon.send(mail.message())
    resolver = wait_until(lambda: idle_resolver(daemon), "an idle resolver")
    assert ctypes.CDLL(None).tgkill(daemon.pid, resolver, signal.SIGABRT) == 0
    wait_until(lambda: not daemon.running, "the crash")
    assert crash_site(daemon.output) == "relayflowd"
    daemon.start()


@pytest.mark.parametrize("forwarded", [False, True])
def test_each_allocation_of_a_message_fails_in_turn(relayflowd, judge, dns, workdir, forwarded):
    allocations = Allocations(workdir)
    daemon = relayflowd(**SETTINGS, env=allocations.env)
    message = mail.message(headers=["Authentication-Results: relay.example; forged=pass"])
    if forwarded:
        key = Key("stranger.example")
        message = judge.sign(message, key)
        # All answers stay in our cache, so that libunbound takes no part.
        dns.negative_ttl = 3600
        for name, text in [(key.dns_name, key.record), (A, "v=spf1 -all"),
                           (f"_dmarc.{A}", "v=DMARC1; p=none")]:
            dns.set(name, "TXT", text, ttl=3600)
    session = {"login": None if forwarded else ALICE, "rcpt": ALICE, "log": False}
    daemon.send(message, **session)
    deferred = 0
    for nth in itertools.count(1):
        allocations.fail(nth)
        try:
            result = daemon.send(message, **session)
        except (OSError, AssertionError):  # libmilter hung up, which the MTA takes as a deferral
            result = None
        allocations.fail(0)
        assert daemon.running, f"allocation {nth}:\n{daemon.output[-2000:]}"
        if result and result.verdict == "accept":
            assert_named(judge, result.message, forwarded)
            assert b"forged" not in result.message
        else:
            assert not result or result.verdict == "defer"
            deferred += 1
        if allocations.failures < nth - 20:
            break
    assert deferred > 10
