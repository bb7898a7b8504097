"""Loads each snippet of contrib/postfix and contrib/sendmail, and sends mail through it."""
import pytest

from rig import mail
from rig.config import rfid
from rig.judges import results
from rig.keys import Key
from rig.other_milter import OtherMilter
from rig.packages import unpacked
from rig.postfix import milter_address
from rig.process import Server, free_port
from rig.sink import Sink
from rig.snippets import snippet

both = pytest.mark.parametrize("name", ["postfix", "sendmail"])

ALICE = "alice@customer.example"
ALICE_RFID = rfid("customer.example", "auth", ALICE)
DAN = "dan@outside.example"
CUSTOMER = {"domain": "customer.example", "forwards": ["@customer.example", "fwd@mx.relay.example"]}
LIST_ID = "talk.customer.example"
LISTS = {"list_services": ["LIST"],
         "customers": [{"domain": "customer.example", "lists": [LIST_ID]}]}


def sealed_results(judge, delivered):
    return {(r["method"], r["result"]): r for r in results(judge.assert_sealed(delivered))[1]}


@pytest.fixture
def from_dan(judge):
    return judge.sign(mail.message(DAN), Key("outside.example"))


@both
def test_submission(site, judge, ca, name):
    port = free_port()
    options = {
        "postfix": {"master": snippet("postfix/submission.master.cf",
                                      {"submission inet": f"127.0.0.1:{port} inet"})},
        "sendmail": {"mc": snippet("sendmail/submission.mc",
                                   {"Port=submission": f"Addr=127.0.0.1, Port={port}"})}}
    _, mta = site(name, ca=ca, **options[name])
    session = {"port": port, "client": "127.0.0.2"}
    [signature] = judge.assert_signed(mta.deliver(mail.message(), login=ALICE, **session))
    assert signature["rfid"] == ALICE_RFID
    assert mta.send(mail.message(), **session).code == 530


def test_postfix_signs_bounces(site, judge, sink):
    _, mta = site("postfix")
    sink.unknown.add("gone@receiver.example")
    bounce = mta.deliver(mail.message(), login=ALICE, rcpt="gone@receiver.example")
    assert (sink.messages[0].sender, sink.messages[0].recipients) == ("", [ALICE])
    [signature] = judge.assert_signed(bounce)
    assert (signature["d"], signature["rfid"]) == ("relay.example", rfid("", "local"))


@pytest.mark.parametrize("with_snippet", [False, True])
def test_body_checks_refuse_a_bounce_without_the_snippet(site, judge, sink, with_snippet):
    """The rule is one against backscatter, which matches a header that the bounce quotes."""
    _, mta = site("postfix", main="body_checks = regexp:/etc/postfix/quoted",
                  master=snippet("postfix/bounces.master.cf") * with_snippet,
                  files={"quoted": "/^Message-ID:.*@mail.example/ REJECT\n"})
    sink.unknown.add("gone@receiver.example")
    assert mta.send(mail.message(), login=ALICE, rcpt="gone@receiver.example",
                    esmtp="RET=HDRS").code == 250
    if with_snippet:
        assert [s["rfid"] for s in judge.assert_signed(sink.next().data)] == [rfid("", "local")]
    else:
        mta.wait_for("reject: body Message-ID.* from=<>")


def test_sendmail_cannot_tell_a_unix_user_from_one_who_writes_its_field(site):
    daemon, mta = site("sendmail")
    mta.submit(mail.message(), user="nobody")
    real = mta.relay.next().data
    [field] = [value for value in mail.values(real, "Received") if "(from nobody@" in value]
    forged = mta.deliver(mail.message(headers=[f"Received: {field}"]), client="127.0.0.1",
                         helo=mta.hostname)
    hops = [mail.values(data, "Received")[0].partition(" by ")[0] for data in (real, forged)]
    assert hops[0] == hops[1]
    assert mail.values(forged, "Received")[1] == field
    assert [line["flow"] for line in daemon.log] == ["local", "local"]


@pytest.mark.parametrize("name, options, to", [
    ("postfix", {"main": "smtp_generic_maps = inline:{bob@receiver.example=b@receiver.example}\n"},
     "bob@receiver.example"),
    ("sendmail", {"mc": "define(`confNO_RCPT_ACTION', `add-to-undisclosed')dnl\n"}, None)])
def test_what_check_warns_of_does_break_the_signature(site, judge, name, options, to):
    _, mta = site(name, **options)
    assert judge.dkimpy(mta.deliver(mail.message(to=to), login=ALICE)) == [False]


def test_sendmail_shows_its_bounces_to_no_milter(site, sink):
    _, mta = site("sendmail")
    sink.unknown.add("gone@receiver.example")
    assert not mail.signatures(mta.deliver(mail.message(), rcpt="gone@receiver.example"))


@both
def test_a_null_sender_from_the_sendmail_command(site, judge, name):
    _, mta = site(name)
    mta.submit(mail.message("MAILER-DAEMON@relay.example"), sender="")
    delivery = mta.relay.next()
    assert delivery.sender == ""
    assert [s["rfid"] for s in judge.assert_signed(delivery.data)] == [rfid("", "local")]


def srs_options(name, workdir, started):
    files = {"aliases": "fwd: bob@receiver.example\n", "srs.secret": "for tests only\n"}
    if name == "sendmail":
        return {"files": files, "packages": ["srs"], "rules": snippet("sendmail/srs.mc")}
    forward, reverse = free_port(), free_port()
    (workdir / "srs.secret").write_text(files["srs.secret"])
    started(Server([unpacked("postsrsd") / "usr/sbin/postsrsd", f"-s{workdir}/srs.secret",
                    "-drelay.example", "-Xcustomer.example", "-l127.0.0.1", f"-f{forward}",
                    f"-r{reverse}"], workdir / "postsrsd.log", f"inet:{reverse}@127.0.0.1"))
    return {"files": files,
            "main": snippet("postfix/srs.main.cf", {":10001": f":{forward}",
                                                    ":10002": f":{reverse}"})}


@both
def test_aliases_with_srs(site, judge, sink, from_dan, workdir, started, name):
    _, mta = site(name, {"customers": [CUSTOMER]}, **srs_options(name, workdir, started))
    delivered = mta.deliver(from_dan, sender=DAN, rcpt="fwd@mx.relay.example")
    rewritten = sink.messages[-1].sender
    assert rewritten.startswith("SRS0=") and rewritten.endswith("=dan@relay.example")
    assert [s["d"] for s in judge.assert_signed(delivered)] == ["outside.example"]
    claim = sealed_results(judge, delivered)["relay", "pass"]
    assert claim["policy.rfid"] == rfid("customer.example", "forward")

    mta.deliver(mail.message("MAILER-DAEMON@receiver.example"), sender="", rcpt=rewritten)
    assert sink.messages[-1].recipients == [DAN]

    judge.assert_signed(mta.deliver(mail.message(), login=ALICE))
    assert sink.messages[-1].sender == ALICE


@both
def test_an_srs_sender_chooses_no_key(site, judge, from_dan, name):
    _, mta = site(name, {"customers": [CUSTOMER]})
    delivered = mta.deliver(from_dan, sender="SRS0=abcd=KH=outside.example=dan@customer.example",
                            rcpt=ALICE)
    assert [s["d"] for s in mail.signatures(delivered)] == ["outside.example"]
    assert ("relay", "pass") in sealed_results(judge, delivered)


def list_options(name, port):
    if name == "postfix":
        return {"master": snippet("postfix/list.master.cf", {"10026": port})}
    return {"mc": snippet("sendmail/list.mc", {"10026": port})}


def as_a_list_edits(data):
    return (f"List-Id: Talk <{LIST_ID}>\r\n".encode()
            + data.replace(b"Subject: ", b"Subject: [talk] ") + b"-- \r\nThe talk list\r\n")


@both
def test_a_list_is_sealed_with_the_results_found_on_entry(site, judge, from_dan, name):
    port = free_port()
    _, mta = site(name, LISTS, **list_options(name, port))
    entered = mta.deliver(judge.seal(from_dan, Key("hop.example")), sender=DAN)
    delivered = mta.deliver(as_a_list_edits(entered), client="127.0.0.1", port=port)
    found = sealed_results(judge, delivered)
    assert found["dkim", "pass"]["header.d"] == "outside.example"
    assert found["relay", "pass"]["policy.rfid"] == rfid("customer.example", "list", LIST_ID)
    assert mail.signatures(delivered, "ARC-Seal")[0]["cv"] == "pass"


@both
def test_a_list_that_takes_over_from_is_signed_too(site, judge, from_dan, name):
    port = free_port()
    _, mta = site(name, LISTS, **list_options(name, port))
    edited = mail.without(as_a_list_edits(mta.deliver(from_dan, sender=DAN)), "DKIM-Signature")
    edited = edited.replace(f"From: {DAN}".encode(), b"From: talk@customer.example")
    delivered = mta.deliver(edited, client="127.0.0.1", port=port)
    assert [(s["d"], s["rfid"]) for s in judge.assert_signed(delivered)] == [
        ("customer.example", rfid("customer.example", "list", LIST_ID))]
    assert ("dkim", "pass") in sealed_results(judge, delivered)


@both
def test_the_same_list_headers_from_outside_earn_no_trust(site, judge, from_dan, name):
    _, mta = site(name, {**LISTS, "customers": [{**CUSTOMER, "lists": [LIST_ID]}]})
    entered = mta.deliver(judge.seal(from_dan, Key("hop.example")), sender=DAN)
    delivered = mta.deliver(as_a_list_edits(entered), sender=DAN, rcpt=ALICE)
    assert mail.signatures(delivered, "ARC-Seal")[0]["cv"] == "fail"
    for value in (*mail.values(delivered, "Authentication-Results"),
                  mail.values(delivered, "ARC-Authentication-Results")[0]):
        assert "=pass" not in value


@pytest.mark.parametrize("milters_again", [False, True])
def test_postfix_after_queue_filter(site, judge, started, milters_again):
    scanner, back = started(Sink()), free_port()
    master = snippet("postfix/content-filter.master.cf",
                     {"10025": back, **({"no_milters,": ""} if milters_again else {})})
    _, mta = site("postfix", master=master,
                  main=snippet("postfix/content-filter.main.cf", {":10024": f":{scanner.port}"})
                  + "smtp_generic_maps = inline:{only@inside.example=never@outside.example}\n",
                  settings={"customers": [CUSTOMER]})

    def through_filter(data, **session):
        assert mta.send(data, **session).code == 250
        scanned = b"X-Scanned: clean\r\n" + scanner.next().data
        return mta.deliver(scanned, client="127.0.0.1", port=back)

    signatures = judge.assert_signed(through_filter(mail.message(), login=ALICE))
    assert [(s["d"], s["rfid"]) for s in signatures] == [("customer.example", ALICE_RFID)]
    for author in (ALICE, "postmaster@relay.example"):
        assert not mail.signatures(through_filter(mail.message(author)))
    for odd in ({"to": "Doe, Bob <b@x.example>"}, {"to": "bob"}, {"sender": None}):
        assert judge.dkimpy(through_filter(mail.message(**odd), login=ALICE)) == [True], odd
    assert judge.dkimpy_arc(through_filter(mail.message(DAN, to="bob"), rcpt=ALICE)) == "pass"
    assert mta.send(mail.message(to="only@inside.example")).code == 250
    assert mail.values(scanner.next().data, "To") == ["only@inside.example"]


@both
def test_a_filter_that_edits_runs_as_an_earlier_milter(site, judge, started, relayflowd, mta, name):
    scanner = started(OtherMilter(footer=b"Scanned.\r\n"))
    if name == "postfix":
        server = mta(name, scanner.endpoint, relayflowd())
    else:
        _, server = site(name, mc=snippet("sendmail/content-filter.mc", {"10024": scanner.port}))
    delivered = server.deliver(mail.message(), login=ALICE)
    assert delivered.endswith(b"Scanned.\r\n")
    assert [s["rfid"] for s in judge.assert_signed(delivered)] == [ALICE_RFID]


def test_postfix_keeps_an_earlier_milters_spf_and_no_forged_one(relayflowd, postfix, judge,
                                                                started):
    spf = started(OtherMilter("Authentication-Results: relay.example; "
                              "spf=softfail smtp.mailfrom=earlier.example"))
    daemon, port = relayflowd(customers=[CUSTOMER], keep_results=["spf"]), free_port()
    mta = postfix(
        master=snippet("postfix/spf-milter.master.cf", {"smtp inet": f"127.0.0.1:{port} inet"}),
        main={"smtpd_milters": f"{milter_address(spf.endpoint)} {daemon.share_socket()}"},
        files={"forged-results.regexp": snippet("postfix/forged-results.regexp")})
    ids = ["relay.example", "Relay.Example.", "(x) relay.example", '"relay.example"', "\r\n\t"
           "relay.example", r'"rel\ay.example"', "relay.example 1", "relay.example(x)"]
    forged = [f"Authentication-Results: {id}; spf=pass smtp.mailfrom=bank.example" for id in ids]
    forged += ["authentication-results : relay.example; spf=pass smtp.mailfrom=bank.example",
               "Authentication-Results: other.example; spf=none"]
    delivered = mta.deliver(mail.message(DAN, headers=forged), sender=DAN, rcpt=ALICE, port=port)
    assert b"bank.example" not in delivered
    assert "other.example; spf=none" in mail.values(delivered, "Authentication-Results")
    assert sealed_results(judge, delivered)["spf", "softfail"]["smtp.mailfrom"] == "earlier.example"


def test_postfix_finds_the_socket_from_its_chroot(relayflowd, postfix, judge):
    port = free_port()
    mta = postfix(main=snippet("postfix/relayflow.main.cf"),
                  master=f"127.0.0.1:{port} inet n - y - - smtpd -o smtpd_sasl_auth_enable=no")
    # The instance's user is unknown outside its namespace, so the directory hands on its group.
    mta.sandbox.mkdir("spool/postfix/relayflow", 0o2750, group="postfix")
    path = mta.directory / "spool/postfix/relayflow/relayflow.sock"
    daemon = relayflowd(socket=f"unix:{path}")
    daemon.kill()
    assert path.is_socket(), "a stale socket"
    daemon.start()
    assert path.stat().st_mode & 0o777 == 0o660
    judge.assert_signed(mta.deliver(mail.message(), client="127.0.0.1", port=port))
