"""The daemon's side of the milter protocol, its log line, and its limits."""
import concurrent.futures
import contextlib
import functools
import random
import re
import time

import pytest

from rig import mail
from rig.config import rfid
from rig.daemon import PROGRAMS
from rig.keys import Key
from rig.milter import MilterClient
from rig.process import accepts

A = "customer.example"
ALICE = "alice@customer.example"
FORWARDS = [{"domain": A, "forwards": [f"@{A}"]}]


@pytest.fixture(params=PROGRAMS)
def relayflowd(relayflowd, request):
    """Each test runs with and without the workarounds that are only for speed."""
    return functools.partial(relayflowd, program=request.param)


def test_log_line(relayflowd):
    daemon = relayflowd()
    daemon.send(mail.message(), login=ALICE, client="192.0.2.7", queue_id="4XyZ1234")
    assert re.fullmatch(
        r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ relayflowd\[\d+\]: 4XyZ1234: action=sign flow=auth "
        f"identity={ALICE} rfid=7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6 d={A} s=s1 customer={A} "
        f"client=192.0.2.7 from={A} rcpts=1 reason=\"From domain is the customer's\"",
        daemon.wait_for("4XyZ1234"))


def test_a_login_stays_text_in_the_log(relayflowd):
    daemon = relayflowd()
    daemon.send(mail.message(), login='a" action=none\n\x1b[2J%s\u202e')
    assert r'identity="a\" action=none\x0a\x1b[2j%s\xe2\x80\xae"' in daemon.output
    assert [entry["action"] for entry in daemon.log] == ["sign"]


@pytest.mark.parametrize("session", [{"leadspc": False}, {"no_reply": False}, {"chunk": 1},
                                     {"flavour": "sendmail"}, {"lists": "own"}])
def test_every_dialect(relayflowd, judge, session):
    daemon = relayflowd(canonicalization="simple/simple")
    message = mail.message(subject="two\r\n\tlines", body="a  b \r\n\r\n")
    [signature] = judge.assert_signed(daemon.send(message, login=f"a+2b@{A}", **session).message)
    assert signature["rfid"] == rfid(A, "auth", f"a+2b@{A}")


def test_messages_of_one_connection_share_nothing(relayflowd, judge):
    daemon = relayflowd(customers=FORWARDS)
    with daemon.connect() as client:
        client.begin(rcpt=ALICE)
        client.content(mail.message())
        client.abort()
        results = [client.send(mail.message(), rcpt=to) for to in ("x@y.example", ALICE) * 2]
    assert [daemon.log_of(r.queue_id)["action"] for r in results] == ["verify", "seal"] * 2
    assert len(daemon.log) == 4


def test_a_health_check_leaves_no_trace(relayflowd):
    daemon = relayflowd()
    daemon.wait_for("ready on")
    before = daemon.output
    assert accepts(daemon.endpoint)
    daemon.connect().close()
    result = daemon.send(mail.message(), login=ALICE)
    assert daemon.output[len(before):].count("\n") == 1 and result.verdict == "accept"


@pytest.mark.parametrize("at_limit, beyond, reply", [
    (["X: y"] * 4995, ["X: y"], "header fields; the limit is 5000"),
    (["X: " + "y" * 102000] * 5, ["X: " + "y" * 15000], "header bytes; the limit is 524288"),
    ([], ["X: " + "y" * 600000], "header bytes; the limit is 524288"),
    (["DKIM-Signature: v=1"] * 32, ["DKIM-Signature: v=1"], "DKIM signatures; the limit is 32"),
], ids=["fields", "bytes", "one field", "signatures"])
def test_header_limits(relayflowd, at_limit, beyond, reply):
    daemon = relayflowd(on_error="accept")
    assert daemon.send(mail.message(headers=at_limit), login=ALICE).log["action"] == "sign"
    # A login's signatures are not verified, so their number does not matter.
    for session in [{}] if "signatures" in reply else [{"login": ALICE}, {}]:
        result = daemon.send(mail.message(headers=at_limit + beyond), **session)
        assert result.reply == f"552 5.3.4 Too many {reply}"
        assert (result.verdict, result.log["action"]) == ("reject", "reject")


@pytest.mark.parametrize("session", [{"login": ALICE}, {"client": None}])
def test_our_own_senders_may_bring_any_number_of_signatures(relayflowd, judge, session):
    fields = [f"DKIM-Signature: v=1; d=x.example; s=s{i}" for i in range(33)]
    result = relayflowd().send(mail.message(headers=fields), **session)
    assert result.log["action"] == "sign" and judge.dkimpy(result.message)[0]


def test_a_hundred_signatures_cost_no_key_look_up(relayflowd, dns):
    fields = [f"DKIM-Signature: v=1; a=rsa-sha256; d=x.example; s=s{i}; h=from; bh=AA==; b=AA=="
              for i in range(100)]
    assert relayflowd().send(mail.message(headers=fields)).verdict == "reject"
    assert not [name for name, *_ in dns.queries if "_domainkey" in name]


def test_recipient_limit(relayflowd):
    daemon = relayflowd()
    assert daemon.send(mail.message(), login=ALICE, rcpt=[ALICE] * 100000).verdict == "accept"
    assert daemon.send(mail.message(), login=ALICE, rcpt=[ALICE] * 100001).reply == \
        "550 5.5.3 Too many recipients; the limit is 100000"


def test_deep_comments_cannot_shed_the_identifier(relayflowd):
    result = relayflowd().send(mail.message("(" * 50000 + ")" * 50000 + ALICE), login=ALICE)
    [signature] = mail.signatures(result.message)
    assert (signature["d"], signature["rfid"]) == ("relay.example", rfid(A, "auth", ALICE))


@pytest.mark.parametrize("chunk", [65535, 7, 999])
def test_long_lines_are_told(relayflowd, chunk):
    daemon = relayflowd()
    for length, told in [(998, False), (999, True)]:
        for message in (mail.message(body="a\r\n" * 700 + "x" * length + "\r\nb\r\n"),
                        mail.message(body="x" * length),
                        mail.message(headers=["X: " + "x" * (length - 3)])):
            log = daemon.send(message, login=ALICE, chunk=chunk).log
            assert ("over 998 bytes" in log.get("warning", "")) == told


@pytest.mark.parametrize("on_error, verdict", [("defer", "defer"), ("accept", "accept")])
def test_on_error(relayflowd, on_error, verdict):
    end = int(time.time()) + 4
    key = Key("relay.example", not_after=time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(end)))
    daemon = relayflowd(keys=[key], on_error=on_error)
    time.sleep(max(0, end - time.time()) + 0.1)
    forged = ["Authentication-Results: relay.example; dkim=pass"]
    result = daemon.send(mail.message(headers=forged), login=ALICE)
    assert result.verdict == verdict and "no key of relay.example is valid" in result.log["reason"]
    assert verdict == "defer" or b"dkim=pass" not in result.message


@pytest.mark.threads
def test_many_connections_during_reloads(relayflowd, judge):
    daemon = relayflowd(customers=FORWARDS, default_limit="100000/1h", dns={"timeout": "50s"},
                        keys=[Key("relay.example"), Key(A), Key(A, "ed25519")])
    outside = judge.sign(mail.message("sam@stranger.example"), Key("stranger.example"))

    def work(number):
        login = f"user{number}@{A}" if number % 2 else None
        with MilterClient(daemon.endpoint, login=login) as client:
            return [(login, client.send(mail.message() if login else outside, rcpt=ALICE).message)
                    for _ in range(5)]

    with concurrent.futures.ThreadPoolExecutor(40) as pool:
        running = [pool.submit(work, number) for number in range(80)]
        while not all(each.done() for each in running):
            assert "reloaded" in daemon.reload()
            time.sleep(0.1)
    for login, message in (pair for each in running for pair in each.result()):
        if login:
            assert {tags["rfid"] for tags in mail.signatures(message)} == {rfid(A, "auth", login)}
            assert judge.dkimpy(message) == [True, True]
        else:
            assert f"policy.rfid={rfid(A, 'forward')}" in mail.values(
                message, "ARC-Authentication-Results")[0]
            assert judge.dkimpy_arc(message) == "pass"


class Dribble:
    """Stands in for a client's socket, and sends in pieces of seeded sizes."""

    def __init__(self, real, seed, cut_after=None):
        self.real, self.random, self.left = real, random.Random(seed), cut_after

    def sendall(self, data):
        while data:
            size = self.random.choice([1, 3, 6, 50, 9000, 70000])
            if self.left is not None and (size := min(size, self.left)) == 0:
                raise BrokenPipeError
            self.real.sendall(data[:size])
            self.left = self.left and self.left - len(data[:size])
            data = data[size:]
            time.sleep(self.random.choice([0, 0, 0.001]))

    def __getattr__(self, name):
        return getattr(self.real, name)


@pytest.mark.threads
def test_packets_may_arrive_in_any_pieces_or_not_at_all(relayflowd, judge):
    daemon = relayflowd()
    message = mail.message(headers=["Cc: " + "a@b.example, " * 6000 + ALICE],
                           body="a few  words\r\n" * 20000)
    for seed in range(6):
        with contextlib.suppress(OSError), daemon.connect(login=ALICE) as client:
            client.socket = Dribble(client.socket, seed, cut_after=60000 * seed + 20)
            client.send(message)
        with daemon.connect(login=ALICE, chunk=[65535, 8187, 100]) as client:
            client.socket = Dribble(client.socket, seed)
            assert judge.dkimpy(client.send(message).message) == [True]
    assert [entry["action"] for entry in daemon.log] == ["sign"] * 6
