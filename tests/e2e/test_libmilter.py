"""Each workaround in milter/daemon/libmilter. test_progress.py has the reports of progress."""
import contextlib
import itertools
import os
import re
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from rig import mail, preload
from rig.ca import client_context
from rig.daemon import BARE, PROGRAMS
from rig.keys import Key
from rig.paths import BUILD
from rig.process import free_port, wait_until

ALICE = "alice@customer.example"
FD_SETSIZE = 1024


def is_idle(daemon):
    with contextlib.suppress(OSError):  # libmilter's threads come and go
        return all("State:\tS" in path.read_text()
                   for path in Path(f"/proc/{daemon.pid}/task").glob("*/status"))


@contextlib.contextmanager
def paused(daemon):
    """All that is sent meanwhile reaches libmilter at the same moment."""
    wait_until(lambda: is_idle(daemon), "all threads to sleep")
    daemon.signal(signal.SIGSTOP)
    os.waitid(os.P_PID, daemon.pid, os.WSTOPPED)
    yield
    daemon.signal(signal.SIGCONT)


@pytest.mark.threads
@pytest.mark.parametrize("step, address, program", [
    ("end", "unix:milter.sock", "relayflowd"), ("header", "unix:milter.sock", "relayflowd"),
    ("end", "inet:{}@localhost", "relayflowd"), ("end", "inet6:{}@::1", BARE)])
def test_a_login_is_not_queued_behind_messages_that_wait(relayflowd, dns, step, address, program):
    # So that libmilter queues all the connections before its idle worker gets to run.
    one_at_a_time = ["taskset", "-c", min(os.sched_getaffinity(0)), "chrt", "--batch", 0]
    daemon = relayflowd(program=program, socket=address.format(free_port()), dns={"timeout": "2m"},
                        wrapper=one_at_a_time, mtls={"enabled": True},
                        customers=[{"domain": "slow.example", "mtls": True}])
    # A customer's Client MX is needed at the end of the header already.
    session = {"certificate": "out.slow.example"} if step == "header" else {}
    dns.fail("*", "silence")
    with contextlib.ExitStack() as stack:
        for done in 1, 2, 3:
            slow = [stack.enter_context(daemon.connect(**session)) for _ in range(6)]
            login = stack.enter_context(daemon.connect(login=ALICE))
            with paused(daemon):
                for client in *slow, login:
                    client.begin(sender="sam@slow.example")
                    client.content(mail.message())
                    client.end()
            assert mail.signatures(login.finish().message)
            assert [entry["flow"] for entry in daemon.log] == ["auth"] * done
        daemon.kill()


@pytest.mark.release
def test_silent_look_ups_leave_the_low_descriptors_to_the_mta(relayflowd, dns):
    """A libmilter built with select() serves no others."""
    daemon = relayflowd(dns={"timeout": "60s"})
    dns.fail("*", "silence")

    def descriptors():
        return set(map(int, os.listdir(f"/proc/{daemon.pid}/fd")))

    with contextlib.ExitStack() as stack:
        for number in range(36):
            client = stack.enter_context(daemon.connect())
            client.begin()
            client.content(mail.message(headers=[
                f"DKIM-Signature: v=1; a=rsa-sha256; d=n{number}.example; s=s{i}; h=from; "
                "bh=AA==; b=AA==" for i in range(32)]))
        wait_until(lambda: len(descriptors()) > FD_SETSIZE, "a socket for each look-up")
        assert sum(fd < FD_SETSIZE for fd in descriptors()) < 100
        assert daemon.send(mail.message(), login=ALICE).log["action"] == "sign"


def test_look_ups_work_where_there_are_no_high_descriptors(relayflowd, judge):
    daemon = relayflowd(wrapper=["prlimit", f"--nofile={FD_SETSIZE}"])
    assert daemon.send(judge.sign(mail.message(), Key("esp.example"))).log["dkim"] == "pass"


def test_starttls_ends_a_login(relayflowd, postfix, ca):
    daemon = relayflowd()
    mta = postfix(daemon, ca=ca)
    mta.tls = False  # so that the client logs in first
    with mta.smtp(login=ALICE) as session:
        sent = [mta.transact(session, mail.message())]
        session.starttls(context=client_context(None))  # and no EHLO, at which libmilter forgets
        sent.append(mta.transact(session, mail.message()))
    assert [daemon.log_of(each.queue_id)["flow"] for each in sent] == ["auth", "none"]


@pytest.mark.parametrize("lists", ["ours", "own", "ignored"])
def test_no_macro_outlasts_its_step(relayflowd, lists):
    daemon = relayflowd(customers=[{"domain": "customer.example", "forwards": [ALICE]}])
    with daemon.connect(login=ALICE, lists=lists) as client:
        sent = [client.send(mail.message()) for _ in range(2)]
        client.overrides = {"auth_type": None, "auth_authen": None, "mail_addr": None}
        sent.append(client.send(mail.message()))
        sent.append(client.send(mail.message(), rcpt=ALICE))
        client.overrides["rcpt_addr"] = None
        sent.append(client.send(mail.message()))
    assert [daemon.log_of(each.queue_id)["flow"] for each in sent] == [
        "auth", "auth", "none", "forward", "none"]


def test_a_step_whose_macros_are_lost_defers(relayflowd):
    """To a callback, macros for which libmilter had no memory look like ones never sent."""
    daemon = relayflowd()
    with daemon.connect(login=ALICE) as client:
        assert client.send(mail.message()).verdict == "accept"
        client.macro_lists[2] = ""
        result = client.send(mail.message())
    assert result.verdict == "defer"
    assert "macros may be lost" in daemon.log_of(result.queue_id)["reason"]


@pytest.mark.release
@pytest.mark.parametrize("lists", ["ours", "own"])
def test_errno_proves_nothing_after_a_success(relayflowd, judge, workdir, lists):
    allocations = preload.Allocations(workdir)
    allocations.set_errno_on_success()
    daemon = relayflowd(env=allocations.env)
    judge.assert_signed(daemon.send(mail.message(), login=ALICE, lists=lists).message)
    signed = judge.sign(mail.message(subject="old"), Key("esp.example", "ed25519"))
    for message, result in (signed, "pass"), (signed.replace(b": old", b": new"), "fail"):
        assert daemon.send(message, lists=lists).log["dkim"] == result


@pytest.mark.release
def test_all_is_signed_in_a_small_address_space(relayflowd):
    daemon = relayflowd(wrapper=["prlimit", f"--as={256 << 20}"])
    with ThreadPoolExecutor(24) as pool:
        results = pool.map(lambda _: daemon.send(mail.message(), login=ALICE), range(120))
        assert [result.log["action"] for result in results] == ["sign"] * 120


@pytest.mark.parametrize("program", PROGRAMS)
def test_sighup_does_not_reach_libmilter(relayflowd, program):
    daemon = relayflowd(program=program)
    for _ in range(10):
        assert "reloaded" in daemon.reload()
        assert daemon.send(mail.message(), login=ALICE).verdict == "accept"


@pytest.mark.release
@pytest.mark.parametrize("program", PROGRAMS)
def test_packets_are_read_many_at_a_time(relayflowd, program):
    """The kernel counts libmilter's calls of read(), and not our few of recv()."""
    daemon = relayflowd(program=program)

    def reads():
        return int(re.search(r"syscr: (\d+)", Path(f"/proc/{daemon.pid}/io").read_text())[1])

    with daemon.connect(login=ALICE) as client:
        client.begin()
        before = reads()
        with paused(daemon):
            client.content(mail.message(headers=["X: y"] * 30))
        assert client.finish().verdict == "accept"
    assert reads() - before >= 60 if program == BARE else reads() - before < 30


@pytest.mark.release
@pytest.mark.parametrize("program, address", itertools.product(
    PROGRAMS, ["inet:{}@127.0.0.1", "inet6:{}@::1"]))
def test_tcp_does_not_wait_for_acknowledgements(relayflowd, workdir, program, address):
    daemon = relayflowd(program=program, socket=address.format(free_port()),
                        env={"LD_PRELOAD": preload.build("trace_tcp_options", workdir)})
    assert daemon.send(mail.message(), login=ALICE).log["action"] == "sign"
    assert re.findall("TCP option (.*)", daemon.output) == ([] if program == BARE else [
        f"{socket.TCP_NODELAY} on a listener", *[f"{socket.TCP_QUICKACK} on a connection"] * 2])


@pytest.mark.release
def test_configure_leaves_read_ahead_out_for_a_static_libmilter(workdir):
    sources = Path(re.search("(?m)^abs_top_srcdir = (.*)", (BUILD / "Makefile").read_text())[1])
    if (sources / "config.status").exists():
        pytest.skip("the sources are configured in place")
    archive = subprocess.check_output(["cc", "-print-file-name=libmilter.a"], text=True)
    (workdir / "libmilter.a").symlink_to(archive.strip())
    subprocess.run([sources / "configure", "-q", "--disable-dependency-tracking",
                    f"LDFLAGS=-L{workdir}"], cwd=workdir, check=True)
    assert re.findall(r"-DNO_(\w+)=1", (workdir / "Makefile").read_text()) == ["READ_AHEAD"]
