"""The MTA's lines joined to ours, and what `report` makes of them."""
import json
import re
from collections import Counter

import pytest

from rig import mail
from rig.process import free_port, wait_until

ALICE, BOB = "alice@customer.example", "bob@customer.example"
ODD = r'"a>, relay=x, dsn=2.0.0, status=sent (b), stat=Sent \" c"@r.example'
OUTCOMES = ("delivered", "bounced", "deferred", "complaints")


def outcomes(rows, name="identity"):
    return {row[name]: tuple(row[key] for key in OUTCOMES) for row in rows}


def wait_for_lines(mta, pattern, count):
    wait_until(lambda: len(re.findall(pattern, mta.output)) >= count, lambda: mta.output)


@pytest.fixture
def logged(cli, tool):
    """The report's flows, and the deliveries that have one."""
    def read(daemon, mta):
        logs = daemon.output_path, mta.sandbox.log_path
        events = map(json.loads, tool("log_events", *logs, status=0).stdout.splitlines())
        return (outcomes(cli("report", "--json", "--log", *logs, status=0).json["flows"]),
                [e for e in events if e["kind"] == "delivery" and e["flow"]])
    return read


@pytest.mark.parametrize("long_ids", ["no", "yes"])
def test_postfix_behind_a_filter(relayflowd, postfix, sink, logged, long_ids):
    daemon, port = relayflowd(), free_port()
    sink.unknown = {"no@r.example", ODD}
    mta = postfix(daemon, files={"transport": "down.example smtp:[127.0.0.1]:1\n"}, main={
        "content_filter": f"relay:[127.0.0.1]:{port}", "enable_long_queue_ids": long_ids,
        "transport_maps": "texthash:/etc/postfix/transport", "syslog_name": "mx-out"},
        master=f"127.0.0.1:{port} inet n - n - - smtpd -o content_filter= -o myhostname=b.example")
    first = mta.send(mail.message(), login=ALICE, rcpt=["ok@r.example", "no@r.example", ODD])
    mta.send(mail.message(), login=BOB, rcpt="z@down.example")
    wait_for_lines(mta, "status=deferred", 1)
    wait_until(lambda: [m["queue_name"] for m in mta.queue()] == ["deferred"], lambda: mta.output)
    mta.run("postsuper", "-e", "ALL")
    mta.flush()
    wait_until(lambda: "expired" in mta.output and not mta.queue(), lambda: mta.output)

    flows, deliveries = logged(daemon, mta)
    assert flows == {ALICE: (1, 2, 0, 0), BOB: (0, 1, 1, 0)}
    assert {(e["recipient"], e["first_id"], e["dsn"], e["reply"]) for e in deliveries
            if e["status"] == "bounced"} == {
        (to, first.queue_id, "5.1.1", "550 5.1.1 No such user") for to in sink.unknown}
    assert Counter(e["status"] for e in deliveries)["passed"] == 4


def test_postfix_with_a_piped_filter_and_an_alias(relayflowd, postfix, sink, logged):
    daemon = relayflowd()
    sink.unknown = {"no@r.example"}
    mta = postfix(daemon, files={"aliases": "team: no@r.example\n"}, master=(
        "scan unix - n n - - pipe user=nobody argv=/usr/sbin/sendmail -i -f $sender -- $recipient"),
        main={"smtpd_data_restrictions": "check_client_access static:{FILTER scan:}"})
    mta.send(mail.message(), login=ALICE, rcpt=["ok@r.example", f"team@{mta.hostname}"])
    wait_for_lines(mta, ": removed", 4)
    flows, deliveries = logged(daemon, mta)
    assert flows[ALICE] == (1, 1, 0, 0)
    assert [(e["recipient"], e["original"]) for e in deliveries if e["status"] == "bounced"] == [
        ("no@r.example", f"team@{mta.hostname}")]


def test_sendmail(relayflowd, sendmail, sink, logged):
    daemon = relayflowd(internal_hosts=["127.0.0.1"])
    sink.unknown = {"no@r.example", ODD}
    mta = sendmail(daemon, mc="define(`confMAX_RCPTS_PER_MESSAGE', `100')")
    many = [f"recipient{i}@r.example" for i in range(60)]
    mta.send(mail.message(), login=ALICE, rcpt=[*many, *sink.unknown], sender=ODD)
    mta.submit(mail.message())
    wait_for_lines(mta, ": done; ", 3)
    flows, deliveries = logged(daemon, mta)
    assert flows == {ALICE: (60, 2, 0, 0), None: (1, 0, 0, 0)}
    assert {(e["recipient"], e["reply"]) for e in deliveries if e["status"] == "bounced"} == {
        (to, "550 5.1.1 No such user") for to in sink.unknown}


def at(second, program, text, host="mx"):
    return f"2026-03-01T10:{second // 60:02}:{second % 60:02}Z {host} {program}[1]: {text}\n"


def ours(second, name, login, host="mx"):
    flow = f"auth identity={login} customer=customer.example rfid=r.{login}" if login else "local"
    return at(second, "relayflowd", f"{name}: action=sign flow={flow} rcpts=1 reason=x", host)


def arrival(second, name, message_id, host="mx"):
    return (at(second, "postfix/smtpd", f"{name}: client=unknown[192.0.2.7]", host)
            + at(second, "postfix/cleanup", f"{name}: message-id=<{message_id}>", host))


def attempt(second, name, status, reply="250 Ok", relay="192.0.2.1", to="x@r.example", host="mx"):
    dsn = {"sent": "2.0.0", "bounced": "5.1.1", "deferred": "4.7.0"}[status]
    if status != "sent":
        reply = f"host mx[{relay}] said: {reply} (in reply to RCPT TO command)"
    return at(second, "postfix/smtp", f"{name}: to=<{to}>, relay=mx[{relay}]:25, delay=1, "
              f"delays=0/0/0/1, dsn={dsn}, status={status} ({reply})", host)


def removed(second, name):
    return at(second, "postfix/qmgr", f"{name}: removed")


@pytest.fixture
def report(cli, tmp_path):
    def run(*logs, options=()):
        paths = [tmp_path / f"log{number}" for number in range(len(logs))]
        for path, log in zip(paths, logs):
            path.write_text(log)
        return cli("report", "--json", *options, "--log", *paths, status=0).json
    return run


@pytest.mark.parametrize("relay", ["192.0.2.1", "127.0.0.1", "127.0.0.1].example[192.0.2.1"])
@pytest.mark.parametrize("login", ["b", None])
def test_a_reply_cannot_claim_another_flows_mail(report, relay, login):
    log = (arrival(0, "A1", "a") + ours(0, "A1", "a") + arrival(0, "B1", "b") + ours(0, "B1", login)
           + attempt(1, "A1", "sent", "250 Ok: queued as B1", relay) + attempt(2, "B1", "bounced"))
    assert outcomes(report(log)["flows"]) == {"a": (1, 0, 0, 0), login: (0, 1, 0, 0)}


def test_nor_can_a_receiver_that_knows_the_message_id(report):
    log = (arrival(0, "A1", "a") + ours(0, "A1", "a") + arrival(1, "B1", "a") + ours(1, "B1", None)
           + attempt(1, "A1", "sent", "250 Ok: queued as B1") + attempt(2, "B1", "bounced"))
    assert outcomes(report(log)["flows"]) == {"a": (1, 0, 0, 0), None: (0, 1, 0, 0)}


def test_a_reply_holds_no_fields(report):
    reply = f"550 x), status=sent (250 queued as B1) {attempt(1, 'B1', 'sent')[:-1]}"
    log = ours(0, "A1", "a") + ours(0, "B1", "b") + attempt(1, "A1", "bounced", reply)
    assert outcomes(report(log)["flows"]) == {"a": (0, 1, 0, 0), "b": (0, 0, 0, 0)}


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0)])
def test_a_filters_lines_come_in_any_order(report, order):
    steps = [attempt(1, "A1", "sent", "250 from MTA(smtp:[10.0.0.2]:10025): 250 Ok: queued as B1",
                     "10.0.0.9"),
             arrival(1, "B1", "a") + ours(1, "B1", None), attempt(1, "B1", "bounced")]
    log = arrival(0, "A1", "a") + ours(0, "A1", "a") + "".join(steps[i] for i in order)
    assert outcomes(report(log)["flows"])["a"] == (0, 1, 0, 0)


def test_a_reused_id_starts_afresh(report):
    log = (ours(0, "A1", "a") + attempt(1, "A1", "sent") + removed(1, "A1")
           + at(5, "postfix/cleanup", "A1: message-id=<bounce>") + attempt(6, "A1", "bounced")
           + removed(6, "A1") + ours(9, "A1", "b") + attempt(9, "A1", "deferred")
           + ours(20, "A1", "c") + attempt(21, "A1", "bounced"))
    assert outcomes(report(log)["flows"]) == {
        "a": (1, 0, 0, 0), "b": (0, 0, 1, 0), "c": (0, 1, 0, 0)}


@pytest.mark.parametrize("skew", [-45, 5, 45])
def test_the_daemons_clock_may_differ(report, skew):
    mta = arrival(60, "A1", "a") + attempt(60, "A1", "bounced") + removed(60, "A1")
    assert outcomes(report(mta, ours(60 + skew, "A1", "a"))["flows"]) == {"a": (0, 1, 0, 0)}


def test_two_hosts_use_one_id(report):
    logs = [arrival(0, "A1", host, host) + ours(0, "A1", host, host)
            + attempt(9, "A1", status, host=host)
            for host, status in (("a", "sent"), ("b", "bounced"))]
    assert outcomes(report(*logs)["flows"]) == {"a": (1, 0, 0, 0), "b": (0, 1, 0, 0)}


def test_rotated_files_in_any_order_and_since(report):
    logs = [arrival(0, "A1", "a") + ours(0, "A1", "a") + attempt(1, "A1", "deferred"),
            attempt(1000, "A1", "deferred"), attempt(3000, "A1", "sent")]
    assert outcomes(report(*reversed(logs))["flows"]) == {"a": (1, 0, 1, 0)}
    [flow] = report(*logs, options=["--since", "1 March 2026 10:30 UTC"])["flows"]
    assert (flow["messages"], flow["delivered"], flow["rfid"]) == (0, 1, "r.a")


def test_sendmail_splits_and_gives_up(report):
    def to(name, rest):
        return at(9, "sm-mta", f"{name}: to=<x@r.example>, delay=00:00:01, mailer=esmtp, {rest}")
    log = (ours(0, "S1", "a") + at(0, "sm-mta", "S1: from=<a@b>, size=1, class=0, nrcpts=3")
           + at(0, "sm-mta", "S1: split: maxrcpts=1, rcpts=3, count=2, ids=S2; S3")
           + to("S1", "pri=1, dsn=4.4.3, stat=queued")
           + to("S2", "relay=mx. [192.0.2.1], dsn=5.0.0, reply=550 a, stat=Sent (b), stat=Refused")
           + to("S3", "relay=mx. [192.0.2.1], dsn=4.0.0, stat=Deferred: 451 Later")
           + at(9, "sm-mta", "S3: S4: sender notify: Cannot send message for 5 days"))
    found = report(log)
    assert outcomes(found["flows"]) == {"a": (0, 2, 1, 0)}
    assert [(r["status"], r["reply"]) for r in found["refusals"]] == [
        ("bounced", "550 a, stat=Sent (b)"), ("deferred", "451 Later"), ("expired", "451 Later")]


def complaint(key, counted="yes", names="identity=a customer=customer.example"):
    return at(50, "relayflow", f"complaint rfid=r.a {names} reporter=f counted={counted} key={key}")


STORY = "".join([
    *(ours(i, f"A{i}", "a") + attempt(i, f"A{i}", "bounced", to=f"u{i}@Big.Example", reply=(
        f"550-5.1.1 <u{i}@big.example>: No <b>user</b>\x1b 550 5.1.1 see https://b.example/p1234 "
        f"d9443c{i}a7-{i}si.{i} - smtp")) for i in range(3)),
    ours(5, "B1", "b"), attempt(6, "B1", "deferred", "451 Later"), attempt(7, "B1", "sent"),
    complaint("k1"), complaint("k1"), complaint("k2", names="queue_id=A1"), complaint("k3", "no"),
    complaint("k4", names="flow=user identity=web customer=shop.example"),
    at(50, "postfix/cleanup", "complaint rfid=r.a counted=yes key=k5"),
    at(55, "relayflow", 'watch action=quarantine signal=bounces rfid=r.a identity=a '
       'customer=customer.example reason="3 of 3 <refused>"'),
    at(56, "relayflow", "watch is following the journal")])


def test_the_story_as_json(report):
    found = report(STORY)
    assert outcomes(found["flows"]) == {"a": (0, 3, 0, 2), "b": (1, 0, 1, 0), "web": (0, 0, 0, 1)}
    assert outcomes(found["customers"], "customer") == {
        "customer.example": (1, 3, 1, 2), "shop.example": (0, 0, 0, 1)}
    assert [found["total"][key] for key in OUTCOMES] == [1, 3, 1, 3]
    assert [(r["domain"], r["recipients"], r["reply"]) for r in found["refusals"]] == [
        ("big.example", 3,
         "550-5.1.1 * No <b>user</b> 550 5.1.1 see https://b.example/p1234 * - smtp"),
        ("r.example", 1, "451 Later")]
    assert [(w["time"], w["action"], w["identity"]) for w in found["watch"]] == [
        ("2026-03-01T10:00:55Z", "quarantine", "a")]
    narrow = report(STORY, options=["--customer", "shop.example"])
    assert (narrow["total"]["complaints"], narrow["refusals"], narrow["watch"]) == (1, [], [])


def test_the_story_as_text_and_as_a_page(cli):
    text = cli("report", stdin=STORY, status=0).stdout
    assert "delivered 1, bounced 3, deferred 1, complaints 3" in text
    assert re.search(r"a +auth +- +3 +100\.0% +- +2\n", text)
    assert re.search(r"big\.example +bounced +3 .* No <b>user", text)
    assert re.search(r"quarantine +bounces +3 of 3 <refused>", text)
    page = cli("report", "--html", stdin=STORY, status=0).stdout
    assert "No &#60;b&#62;user" in page and "&#60;refused&#62;" in page
    assert set(re.findall(r'href="#([\w-]+)', page)) <= set(re.findall(r'id="([\w-]+)', page))


def test_deliveries_without_our_line_are_owned_up_to(cli):
    log = (ours(0, "A1", "a") + at(1, "postfix/qmgr", "B1: from=<a@b>, size=1, nrcpt=1")
           + attempt(1, "B1", "sent"))
    assert "Not counted: 1 deliveries" in cli("report", stdin=log, status=0).stdout
