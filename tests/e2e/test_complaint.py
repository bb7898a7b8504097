"""relayflow complaint, and the fields that ask for reports."""
import json
import os
import re
import shutil

import pytest

from conftest import unavailable
from rig import mail, paths
from rig.complaints import Journal, attach, header_of
from rig.config import rfid, token
from rig.keys import Key
from rig.postfix import Postfix

CUSTOMER, RELAY, FBL = "customer.example", "relay.example", "fbl.example"
ALICE, BOB, CAROL = "alice@customer.example", "bob@receiver.example", "carol@receiver.example"
ALICE_ID = rfid(CUSTOMER, "auth", ALICE)
COMPLAINTS = {"reporters": [FBL], "address": f"fbl@{RELAY}"}


@pytest.fixture
def relay(relayflowd):
    return Journal(relayflowd(complaints={"reporters": [FBL]},
                              keys=[Key(RELAY), Key(CUSTOMER), Key("rival.example")]))


@pytest.fixture
def report(judge):
    def make(inner, recipient=None, signer=FBL, sender=f"feedback@{FBL}", **options):
        fields = ["Feedback-Type: abuse"] + [f"Original-Rcpt-To: <{recipient}>"] * bool(recipient)
        unsigned = attach(inner, sender=sender, **{"fields": fields, **options})
        return judge.sign(unsigned, Key(signer)) if signer else unsigned
    return make


@pytest.fixture
def complain(cli):
    """Gives the line's fields, and with `keep` adds it to the log."""
    def run(relay, message, keep=False, log=None):
        done = cli("complaint", "--json", "--log", log or relay.output_path, config=relay.config,
                   stdin=message, status=0)
        [line] = done.stderr.splitlines()
        if keep:
            relay.add(line.replace(" ", " mx ", 1) + "\n")
        assert (" counted=yes" in line) == done.json["counted"] == (not done.json["reason"])
        return done.json
    return run


def test_a_message_and_recipient_count_once(relay, report, complain):
    sent = relay.send(mail.message(), rcpt=[BOB, CAROL], login=ALICE)
    first = complain(relay, report(sent.message, BOB), keep=True)
    assert {key: first[key] for key in ("rfid", "identity", "customer", "queue_id", "reporter",
                                        "proof", "counted")} == {
        "rfid": ALICE_ID, "identity": ALICE, "customer": CUSTOMER, "queue_id": sent.queue_id,
        "reporter": FBL, "proof": "verified", "counted": True}
    for again in (report(sent.message, BOB.upper()), report(sent.message),
                  report(header_of(sent.message), kind="text/rfc822-headers"),
                  report(sent.message.replace(b"bob@", b"redacted@"), "redacted@receiver.example"),
                  report(b"Received: id 4XyZ1234\r\n" + sent.message.replace(b": <", b":  <"))):
        line = complain(relay, again)
        assert (line["key"], line["by"]) == (first["key"], first["by"])
        assert "counted before" in line["reason"]
    second = complain(relay, report(sent.message, CAROL))
    third = complain(relay, report(relay.send(mail.message(), login=ALICE).message, BOB))
    assert second["counted"] and third["counted"] and third["by"] == first["by"] != second["by"]
    assert len({first["key"], second["key"], third["key"]}) == 3


def test_only_a_reporter_can_complain(relay, report, complain, judge):
    sent = relay.send(mail.message(), login=ALICE).message
    other = report(relay.send(mail.message(), login="dave").message)
    partial = judge.sign(mail.message(f"feedback@{FBL}"), Key(FBL), length=True)
    for forged, reason in [
            (report(sent, signer=None), "complaints.reporters"),
            (report(sent, signer="rival.example"), "complaints.reporters"),
            (report(sent, sender="tenant@rival.example"), "complaints.reporters"),
            (report(sent, signer=f"users.{FBL}", sender=f"x@users.{FBL}"), "complaints.reporters"),
            (header_of(other) + b"\r\n" + mail.split(report(sent))[1], "signature fails"),
            (partial + b"\r\n" + sent, "leaves text out"),
            (report(sent, fields=["Feedback-Type: not-spam"]), "no complaint"),
            (judge.sign(report(sent, signer=None).replace(b"feedback-report", b"delivery-status"),
                        Key(FBL)), "bounce"),
            (judge.sign(mail.message(f"x@{FBL}", body=sent,
                                     headers=["Auto-Submitted: auto-replied"]), Key(FBL)),
             "automatic reply")]:
        line = complain(relay, forged)
        assert line["rfid"] == ALICE_ID and reason in line["reason"]
    added = f"X-Note: rfid={ALICE_ID}\r\n".encode() + report(mail.message())
    assert complain(relay, added)["rfid"] is None


def test_a_genuine_report_of_mail_that_we_did_not_send(relay, report, complain, judge):
    sent = relay.send(mail.message(), login=ALICE).message
    for message, recipient, reason in [
            (sent.replace(b"Lunch", b"Pills"), BOB, "nothing proves"),
            (sent + b"Buy now\r\n", BOB, "nothing proves"),
            (judge.sign(mail.message(), Key("rival.example"), {"rfid": ALICE_ID}), BOB, "nothing"),
            (judge.sign(mail.message(), Key(CUSTOMER), {"rfid": ALICE_ID}), BOB, "does not show"),
            (sent, "mallory@receiver.example", "other recipients"),
            (mail.message(body=f"rfid={ALICE_ID}\r\n"), BOB, "not in the header"),
            (attach(sent).replace(b"--B", b"--C").replace(b'"B"', b'"C"'), BOB, "not in the")]:
        assert reason in complain(relay, report(message, recipient))["reason"]
    # Spam that carries another's mail counts against its own sender.
    spam = relay.send(mail.message(body=sent), login="dave").message
    line = complain(relay, report(spam))
    assert (line["identity"], line["counted"]) == ("dave", True)


def test_a_tenants_lines_in_the_journal_vouch_for_nothing(relay, report, complain, judge, workdir):
    forged = report(judge.sign(mail.message(), Key("rival.example"), {"rfid": ALICE_ID}))
    text = (f"4A1: action=sign flow=auth identity={ALICE} rfid={ALICE_ID} d=rival.example s=s1 "
            f"customer={CUSTOMER} rcpts=1 reason=x")
    for uid, counted in (0, True), (61001, False):
        (workdir / "journal").write_text(json.dumps(
            {"SYSLOG_IDENTIFIER": "relayflowd", "_UID": str(uid), "MESSAGE": text}) + "\n")
        assert complain(relay, forged, log=workdir / "journal")["counted"] == counted


def test_without_the_mtas_lines_made_up_recipients_share_a_key(relay, report, complain):
    sent = relay.send(mail.message(), login=ALICE).message
    lines = [complain(relay, report(sent, to), log=relay.daemon.output_path)
             for to in (BOB, CAROL, "x@far.example")]
    assert all(line["counted"] for line in lines) and len({line["key"] for line in lines}) == 1


def test_trouble_keeps_the_report_and_junk_does_not(relay, report, complain, cli, dns):
    sent = relay.send(mail.message(), login=ALICE).message
    good, log = report(sent), ["--log", relay.output_path]
    assert "no mail" in complain(relay, b"")["reason"]
    assert "larger than 64 MB" in complain(relay, good + bytes(64 << 20))["reason"]
    for words, conf in [(["--lgo"], relay.config), (log, "/nonexistent"), (["extra"], relay.config),
                        (["--log", "/nonexistent"], relay.config), (["--log", "-"], relay.config)]:
        assert "complaint " not in cli("complaint", *words, config=conf, stdin=good,
                                       status=75).stderr.replace("complaint --help", "")
    (relay.config.directory / f"{Key(CUSTOMER).dns_name}.pem").unlink()
    for key in Key(CUSTOMER), Key(FBL):
        dns.fail(key.dns_name, "servfail")
        done = cli("complaint", *log, config=relay.config, stdin=good, status=75)
        assert key.domain in done.stderr


def test_the_manuals_alias_needs_no_key(config, relayflowd, started, sink, report, workdir, dns):
    if os.geteuid() != 0:
        unavailable("a private MTA needs root")
    conf = config(key_directory="keys", keys=[Key(RELAY)],
                  complaints={"reporters": [FBL], "user": "daemon"})
    (conf.directory / "keys" / CUSTOMER).mkdir(parents=True)
    Key(CUSTOMER).publish(dns).write(conf.directory / "keys" / CUSTOMER / "s1.pem")
    daemon = relayflowd(conf)
    mta = Postfix(workdir / "postfix", dns, [daemon], sink,
                  main={"alias_maps": "hash:/var/spool/fbl/aliases"})
    conf.update(log="syslog")
    (conf.directory / "keys").chmod(0o700)
    for path in conf.path, daemon.output_path:
        path.chmod(0o644)

    manual = (paths.ROOT / "docs/feedback-loops.md").read_text()
    alias = re.search(r"fbl: /var/lib/.*", manual)[0].replace("lib/relayflow-fbl", "spool/fbl")
    program = shutil.copy(paths.binary("relayflow"), workdir)
    mta.sandbox.mkdir("spool/fbl", 0o755)
    source = mta.sandbox.write("spool/fbl/aliases", alias.replace(
        "/usr/bin/relayflow complaint",
        f"{program} -c {conf} complaint --log {daemon.output_path} {mta.sandbox.log_path}") + "\n")
    for path in source, source.parent:
        os.chown(path, 1, 1)
    started(mta)

    queue_id = mta.send(mail.message(), login=ALICE).queue_id
    complaint = report(sink.next().data.replace(b"To: bob@", b"To: redacted@"))
    mta.wait_for(f"{queue_id}: removed")
    dns.fail(Key(FBL).dns_name, "servfail")
    assert mta.send(complaint, sender=f"feedback@{FBL}", rcpt=f"fbl@{mta.hostname}").code == 250
    mta.wait_for("status=deferred .*temporary failure")
    assert b"To: redacted@" in (source.parent / "reports.mbox").read_bytes()
    dns.fail(Key(FBL).dns_name, None)
    mta.flush()
    line = mta.wait_for(r"relayflow\[\d+\]: complaint ")
    assert (f"rfid={ALICE_ID} identity={ALICE} customer={CUSTOMER} queue_id={queue_id} "
            f"reporter={FBL} proof=verified counted=yes key=") in line and "warning" not in line
    mta.wait_for("status=sent .delivered to command")
    assert "status=bounced" not in mta.output


def covering(judge, message):
    """The domains whose valid signatures cover both fields, and forbid further ones."""
    return [tags["d"] for tags in judge.assert_signed(message)
            if all(tags["h"].lower().split(":").count(name) == 2
                   for name in ("cfbl-address", "cfbl-feedback-id"))]


@pytest.mark.parametrize("engine", ["builtin", "libopendkim"])
def test_cfbl_fields_go_only_where_a_receiver_would_honour_them(relayflowd, judge, engine):
    daemon = relayflowd(complaints=COMPLAINTS, dkim_engine=engine, customers=[
        {"domain": "shop.example", "logins": ["dave"], "mode": "originate"}])
    own = ["CFBL-Address: me@keyless.example", "cfbl-feedback-id: 1"]
    keyless = mail.message("a@keyless.example", headers=own)
    presigned = judge.sign(keyless, Key("keyless.example"), include_headers=[b"from"])
    closed = judge.sign(keyless, Key("keyless.example"), include_headers=[b"from", b"cfbl-address"])
    for message, login, signers in [
            (mail.message(headers=own), ALICE, [CUSTOMER, RELAY]),
            (mail.message(f"a@news.{CUSTOMER}"), ALICE, [CUSTOMER, RELAY]),
            (mail.message(f"a@{RELAY}"), "dave", [RELAY]), (presigned, "dave", [RELAY]),
            (keyless, "dave", []), (closed, "dave", [])]:
        sent = daemon.send(message, login=login)
        assert covering(judge, sent.message) == signers
        assert mail.values(sent.message, "CFBL-Address") == [
            f"fbl@{RELAY}; report=arf" if signers else "me@keyless.example"]
        name = sent.log["rfid"]
        tag = token("feedback", name, mail.values(message, "Message-ID")[0].strip("<>"))
        assert mail.values(sent.message, "CFBL-Feedback-ID") == [
            ":".join([*reversed(name.split(".")), tag]) if signers else "1"]


def test_an_address_outside_the_relays_domain(relayflowd, judge):
    daemon = relayflowd(complaints={"address": f"fbl@reports.{CUSTOMER}"})
    assert "complaints.address is not under" in daemon.output
    assert covering(judge, daemon.send(mail.message(), login=ALICE).message) == [CUSTOMER]
    assert covering(judge, daemon.send(mail.message(f"a@{RELAY}"), login="dave").message) == []


def test_a_report_with_only_the_two_fields_that_rfc_9477_asks_for(relayflowd, report, complain):
    relay = Journal(relayflowd(complaints=COMPLAINTS))
    sent = relay.send(mail.message(), login=ALICE).message
    [tag], [message_id] = mail.values(sent, "CFBL-Feedback-ID"), mail.values(sent, "Message-ID")
    bare = f"CFBL-Feedback-ID: {tag[:20]}\r\n {tag[20:]}\r\nMessage-ID: {message_id}\r\n".encode()
    line = complain(relay, report(bare, kind="text/rfc822-headers"))
    assert (line["identity"], line["proof"], line["counted"]) == (ALICE, "message-id", True)
    assert line["key"] == complain(relay, report(sent))["key"]
    other = mail.values(relay.send(mail.message(), login=ALICE).message, "Message-ID")[0]
    moved = report(bare.replace(message_id.encode(), other.encode()), kind="text/rfc822-headers")
    assert "nothing proves" in complain(relay, moved)["reason"]
