"""Which flow a message gets, and whether it is signed or sealed, under which key."""
import re

import pytest

from rig import judges, mail
from rig.config import rfid, token
from rig.keys import Key

A, B = "customer.example", "other.example"
ALICE = "alice@customer.example"
STRANGER = "sam@stranger.example"
KEYS = [Key(name) for name in ("relay.example", A, B, "brand.example", f"lent.{A}",
                               "house.example", "xn--bcher-kva.example")]
CUSTOMERS = [
    {"domain": A, "domains": ["brand.example", "keyless.example", f"back.lent.{A}"],
     "logins": ["dave", "erin@other.example"], "networks": ["198.51.100.0/24", "2001:db8::/32"],
     "forwards": [f"@{A}"], "lists": [f"news.{A}"]},
    {"domain": B, "domains": [f"lent.{A}"], "networks": ["198.51.100.128/25"],
     "forwards": [f"info@{B}"], "trust": ["dkim", "spf"]},
]


@pytest.fixture
def relay(relayflowd):
    return lambda **settings: relayflowd(**{"keys": KEYS, "customers": CUSTOMERS, **settings})


def sealed_results(judge, message):
    return judges.results(judge.assert_sealed(message))[1]


def claim(judge, message):
    """The identifier in the newest seal, or None."""
    found = [r["policy.rfid"] for r in sealed_results(judge, message) if r["method"] == "relay"]
    return found[0] if found else None


def signed_by(judge, message):
    return [(tags["d"], tags["rfid"]) for tags in judge.assert_signed(message)]


@pytest.mark.parametrize("login, identifier", [
    (ALICE, "7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6"),
    ("Alice@Customer.Example", "7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6"),
    ("alice@customer.example.", "7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6"),
    ("bob@customer.example", "7qp5sA8j8ThdgRBI.SFjxDfcq7RdkjrjU"),
    ("jörg@bücher.example", "GSu7ojsLhpigr4Yl.u5wgNUXvNT_I4dnU"),
    ("jörg@XN--BCHER-KVA.example", "GSu7ojsLhpigr4Yl.u5wgNUXvNT_I4dnU"),
    ("carol", "._JyncWsgth-MUD0O"),
])
def test_identifiers_never_change(cli, config, login, identifier):
    assert cli("id", login, config=config()).stdout == identifier + "\n"


@pytest.mark.parametrize("style, expected", [
    ("mechanism", rfid(A, "auth")), ("none", token("domain", A))])
def test_local_token(relay, judge, style, expected):
    result = relay(local_token=style).send(mail.message(), login=ALICE)
    assert signed_by(judge, result.message) == [(A, expected)]


@pytest.mark.parametrize("engine", ["builtin", "libopendkim"])
def test_empty_identifier(relay, judge, engine):
    result = relay(local_token="none", dkim_engine=engine).send(mail.message(), login="carol")
    assert signed_by(judge, result.message) == [("relay.example", "")]


def test_flow_table(relay, judge):
    daemon = relay(list_services=["lists"])
    listed = [f"List-Id: News <news.{A}>"]
    for session, headers, domain, kind, name in [
        ({"login": ALICE}, [], A, "auth", ALICE),
        ({"login": "Dave"}, [], A, "auth", "dave"),
        ({"login": "erin@other.example"}, [], A, "auth", "erin@other.example"),
        ({"login": "x@sub.brand.example"}, [], A, "auth", "x@sub.brand.example"),
        ({"login": "x@free.example"}, [], "free.example", "auth", "x@free.example"),
        ({"login": f"x@{B}", "client": "198.51.100.1"}, [], B, "auth", f"x@{B}"),
        ({"login": ALICE, "rcpt": f"info@{B}"}, [], A, "auth", ALICE),
        ({"client": "198.51.100.1"}, [], A, "net", ""),
        ({"client": "198.51.100.200"}, [], B, "net", ""),
        ({"client": "2001:db8::1"}, [], A, "net", ""),
        ({"client": "::ffff:198.51.100.1"}, [], A, "net", ""),
        ({"client": None}, [], "", "local", ""),
        ({"client": "::1"}, [], "", "local", ""),
        ({"login": ALICE}, listed, A, "list", f"news.{A}"),
        ({"client": "198.51.100.1"}, listed, A, "list", f"news.{A}"),
        ({"client": None, "daemon_name": "lists"}, listed, A, "list", f"news.{A}"),
        ({"login": f"x@{B}"}, listed, B, "auth", f"x@{B}"),
        ({"client": None}, listed, "", "local", ""),
    ]:
        result = daemon.send(mail.message(headers=headers), **session)
        assert result.log["flow"] == kind, session
        assert mail.signatures(result.message)[0]["rfid"] == rfid(domain, kind, name), session
        assert judge.dkimpy(result.message) == [True]
        assert result.log["action"] == ("sign+seal" if kind == "list" else "sign")


def test_nothing_a_sender_writes_chooses_a_flow(relay):
    forged = [f"List-Id: <news.{A}>",
              f"Authentication-Results: relay.example; dkim=pass header.d={B}"]
    result = relay().send(mail.message(headers=forged), sender=ALICE,
                          macros={"auth_author": ALICE})
    assert (result.log["flow"], result.log["action"]) == ("none", "verify")
    assert result.added == ["Authentication-Results"]


def test_no_flow_gets_a_key_that_it_does_not_own(relay, judge):
    daemon = relay()
    for login, author, domain in [
        (ALICE, ALICE, A),
        (ALICE, '"A, B" <a@Customer.Example>', A),
        (ALICE, "Team: a@customer.example, b@customer.example;", A),
        (ALICE, "a@deep.sub.customer.example", A),
        (ALICE, "a@brand.example", "brand.example"),
        (ALICE, "a@keyless.example", "relay.example"),
        (ALICE, f"a@{B}", "relay.example"),
        (ALICE, "a@notcustomer.example", "relay.example"),
        (ALICE, "a@house.example", "relay.example"),
        (ALICE, f"a@lent.{A}", "relay.example"),
        (ALICE, f"a@back.lent.{A}", A),
        (ALICE, f'"a@{B}" <a@{A}>', A),
        (ALICE, f"a@{A}, b@{B}", "relay.example"),
        (ALICE, "alice", "relay.example"),
        (ALICE, "undisclosed:;", "relay.example"),
        (f"x@{B}", f"a@x.lent.{A}", f"lent.{A}"),
        (f"x@{B}", ALICE, "relay.example"),
        ("x@notcustomer.example", ALICE, "relay.example"),
        ("x@example", ALICE, "relay.example"),
        ("carol", ALICE, "relay.example"),
        ("jörg@bücher.example", "a@bücher.example", "xn--bcher-kva.example"),
        (None, "root@house.example", "house.example"),
        (None, ALICE, "relay.example"),
    ]:
        result = daemon.send(mail.message(author, subject="Grüße"), login=login, client=None)
        assert [tags["d"] for tags in mail.signatures(result.message)] == [domain], (login, author)
        assert judge.dkimpy(result.message) == [True], author


@pytest.mark.parametrize("message, reason", [
    (mail.message(headers=[f"From: {ALICE}"]), "several From fields"),
    (mail.message(None), "no From field"),
    (mail.message("a@b@c"), "cannot be parsed"),
])
def test_unusable_from_gets_the_relays_key(relay, message, reason):
    result = relay().send(message, login=ALICE)
    assert [tags["d"] for tags in mail.signatures(result.message)] == ["relay.example"]
    assert reason in result.log["reason"]


@pytest.mark.parametrize("hop", ["Delivered-To: a@x.example", "Resent-From: a@x.example",
                                 "DKIM-Signature: v=1"])
def test_foreign_mail_with_an_earlier_hop_is_sealed(relay, judge, hop):
    result = relay().send(mail.message(STRANGER, headers=[hop]), login=ALICE)
    assert result.log["action"] == "seal" and "DKIM-Signature" not in result.added
    assert claim(judge, result.message) == rfid(A, "auth", ALICE)
    assert b"alice@" not in result.message


def test_own_mail_with_a_chain_is_signed_and_sealed(relay, judge):
    result = relay().send(judge.seal(mail.message(), Key("cloud.example")), login=ALICE)
    assert result.log["action"] == "sign+seal"
    assert signed_by(judge, result.message) == [(A, rfid(A, "auth", ALICE))]
    assert claim(judge, result.message) == rfid(A, "auth", ALICE)


@pytest.mark.parametrize("field, action", [
    ("ARC-Seal: i=1; a=rsa-sha256; cv=fail; d=x.example; s=s; b=AA==", "sign"),
    ("ARC-Seal: i=50; a=rsa-sha256; cv=pass; d=x.example; s=s; b=AA==", "sign"),
    ("ARC-Authentication-Results: i=1; x.example; none", "sign+seal")])
def test_a_broken_chain_does_not_shed_the_identifier(relay, judge, field, action):
    result = relay().send(mail.message(STRANGER, headers=[field]), login=ALICE)
    assert result.log["action"] == action
    assert signed_by(judge, result.message) == [("relay.example", rfid(A, "auth", ALICE))]


def test_modes_change_the_action_but_never_the_key(relay, judge):
    daemon = relay(customers=[{"domain": A, "mode": "forward", "seal_domain": A},
                              {"domain": B, "mode": "originate", "forwards": [f"@{B}"]}])
    result = daemon.send(mail.message(), login=ALICE)
    assert (result.log["action"], result.log["seal_d"]) == ("seal", A)
    assert claim(judge, result.message) == rfid(A, "auth", ALICE)
    result = daemon.send(mail.message(headers=["Delivered-To: a@x.example"]), login=f"x@{B}")
    assert signed_by(judge, result.message) == [("relay.example", rfid(B, "auth", f"x@{B}"))]
    result = daemon.send(mail.message(f"boss@{B}"), rcpt=f"x@{B}")
    assert result.log["action"] == "seal" and not mail.signatures(result.message)


def test_forwarding(relay, judge, dns):
    daemon = relay()
    plain = mail.message(STRANGER)
    signed = judge.sign(plain, Key("stranger.example"))
    dns.add("spf.example", "TXT", "v=spf1 +all")
    forward = "7qp5sA8j8ThdgRBI.qAHX9YNzsg-yjOeA"
    for message, sender, rcpt, expected in [
        (signed, STRANGER, f"Bob@{A.upper()}", forward),
        (signed, "SRS0=ab=cd=stranger.example=sam@relay.example", f"bob@{A}", forward),
        (signed, STRANGER, ["x@elsewhere.example", f"a@{A}", f"b@{A}"], forward),
        (signed, STRANGER, f"info+sales@{B}", rfid(B, "forward")),
        (signed, STRANGER, [f"a@{A}", f"info@{B}"], ""),
        (plain, "sam@spf.example", f"bob@{A}", forward),
        (judge.seal(plain, Key("list.example")), STRANGER, f"bob@{A}", forward),
        (plain, STRANGER, f"bob@{A}", None),
        (signed + b"changed\r\n", STRANGER, f"bob@{A}", None),
    ]:
        result = daemon.send(message, sender=sender, rcpt=rcpt)
        assert (result.log["action"], result.log["flow"]) == ("seal", "forward")
        assert result.log.get("rfid") == expected
        aar = judge.assert_sealed(result.message)
        written = re.search(r"relay=pass policy\.rfid=([^;]*)", aar)
        assert (written and written[1]) == (expected if expected != "" else '""')
        assert mail.names(result.message)[:4] == [
            "ARC-Seal", "ARC-Message-Signature", "ARC-Authentication-Results",
            "Authentication-Results"]
        assert "relay=" not in mail.values(result.message, "Authentication-Results")[0]
    assert daemon.send(signed, rcpt=f"sales@{B}").log["flow"] == "none"


def test_trusted_methods_give_a_flow_that_is_only_sealed(relay, judge, dns):
    daemon = relay()
    dns.add(B, "TXT", "v=spf1 +all")
    dns.add(A, "TXT", "v=spf1 +all")
    signed = judge.sign(mail.message(f"x@{B}"), Key(B, selector="theirs"))
    for message, sender, kind in [(signed, f"x@{B}", "dkim"), (mail.message(), f"x@{B}", "spf")]:
        result = daemon.send(message, sender=sender, rcpt=f"bob@{A}")
        assert (result.log["action"], result.log["flow"]) == ("seal", kind)
        assert claim(judge, result.message) == rfid(B, kind)
    untrusted = judge.sign(mail.message(), Key(A, selector="theirs"))
    assert daemon.send(untrusted, sender=ALICE).log["flow"] == "none"


@pytest.mark.parametrize("author, sender", [("MAILER-DAEMON@keyless-host.example", ""),
                                            ("root@mx.relay.example", "root@mx.relay.example")])
def test_the_relays_own_mail_to_a_forwarded_address_is_signed(relay, judge, author, sender):
    result = relay().send(mail.message(author), client=None, sender=sender, rcpt=ALICE)
    assert signed_by(judge, result.message) == [("relay.example", rfid("", "local"))]


def test_both_algorithms_and_the_relays_signature(relay, judge):
    keys = [Key("relay.example"), Key(A), Key(A, "ed25519")]
    result = relay(keys=keys, relay_signature=True).send(mail.message(), login=ALICE)
    assert [(t["d"], t["a"]) for t in judge.assert_signed(result.message)] == [
        (A, "rsa-sha256"), (A, "ed25519-sha256"), ("relay.example", "rsa-sha256")]
    assert (result.log["d"], result.log["s"]) == (f"{A},{A},relay.example", "s1,e1,s1")


@pytest.mark.parametrize("engine", ["builtin", "libopendkim"])
def test_feedback_id_replaces_the_senders(relay, judge, engine):
    daemon = relay(feedback_id="RELAY1", dkim_engine=engine)
    message = mail.message(headers=["Feedback-ID: a:b:VICTIM", "feedback-id: c:d:VICTIM"])
    result = daemon.send(message, login=ALICE)
    assert mail.values(result.message, "Feedback-ID") == [
        "GmYjGITnUXYxYTp6:7qp5sA8j8ThdgRBI:RELAY1"]
    own, relays = judge.assert_signed(result.message)
    assert (own["d"], relays["d"]) == (A, "relay.example")
    assert relays["h"].lower().split(":").count("feedback-id") == 2
    assert len(mail.values(daemon.send(message, rcpt=ALICE).message, "Feedback-ID")) == 2


def test_rotation_overlaps(cli, config):
    conf = config(keys=[Key("relay.example"), Key(A, selector="old", not_after="2090-02-01"),
                        Key(A, selector="new", not_before="2090-01-01", not_after="2091-01-01")])
    for at, selectors in [("2089-12-31T23:59:59Z", ["old"]), ("2090-01-01", ["old", "new"]),
                          ("2090-02-01", ["new"]), ("2091-01-01", ["s1"])]:
        found = cli("explain", "--login", ALICE, "--at", at, "--json", config=conf).json
        assert [each["selector"] for each in found["signatures"]] == selectors


def test_a_relay_without_rsa_signs_what_it_cannot_seal(relay, judge):
    daemon = relay(keys=[Key("relay.example", "ed25519")], customers=None)
    result = daemon.send(mail.message(STRANGER, headers=["Delivered-To: a@x.example"]), login=ALICE)
    assert signed_by(judge, result.message) == [("relay.example", rfid(A, "auth", ALICE))]
    assert "no RSA key" in daemon.output


def test_a_default_realm_is_no_realm(relay):
    daemon = relay(default_realms=["mx.relay.example"])
    for login in ("dave", "Dave@MX.relay.example"):
        assert daemon.send(mail.message(), login=login).log["rfid"] == rfid(A, "auth", "dave")


def test_every_spelling_of_a_forwarded_recipient(relay, postfix):
    daemon = relay(customers=[{"domain": A, "forwards": ["fwd@mx.relay.example"]}])
    mta = postfix(daemon, files={"aliases": "fwd: bob@receiver.example\n"},
                  main={"recipient_delimiter": "+", "mydestination": "mx.relay.example"})
    for rcpt in ("fwd+=?a?=@mx.relay.example", r'"f\wd"@MX.relay.example', "fwd",
                 "fwd@[127.0.0.1]", "@hop.example:fwd@mx.relay.example"):
        sent = mta.send(mail.message(STRANGER), client="192.0.2.1", rcpt=rcpt)
        assert daemon.log_of(sent.queue_id)["customer"] == A, rcpt


def test_a_list_id_does_not_lift_a_block(relay, cli):
    daemon = relay()
    cli("block", f"--rfid={rfid(A, 'auth', ALICE)}", config=daemon.config, status=0)
    message = mail.message(headers=[f"List-Id: <news.{A}>"])
    assert daemon.send(message, login=ALICE).verdict == "reject"
    assert daemon.send(message, login="dave").verdict == "accept"


def test_another_customers_recipient_does_not_lift_a_limit(relay):
    daemon = relay(policies=[{"customer": B, "limit": "2/1h"}])
    both = [f"info@{B}", ALICE]
    assert [list(daemon.send(mail.message(STRANGER), rcpt=rcpt).refused)
            for rcpt in (both, both, both, both[:1], both[1:])] == [
        [], [], both[:1], both[:1], []]


@pytest.mark.parametrize("to", ["a@x.example,b@x.example", "a@x.example."])
def test_what_sendmail_reformats_is_left_out_of_a_late_seal(relay, judge, to):
    message = judge.sign(mail.message(f"x@{B}", to), Key(B, selector="theirs"))
    result = relay().send(message, flavour="sendmail")
    assert result.log["flow"] == "dkim" and "to is left unsigned" in result.log["warning"]
    assert "to" not in mail.signatures(result.message, "ARC-Message-Signature")[0]["h"].split(":")
