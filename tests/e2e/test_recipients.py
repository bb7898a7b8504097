"""One customer's rules, on a message that has other recipients too."""
import smtplib

import pytest

from rig import mail
from rig.config import rfid
from rig.keys import Key

A, B, OTHER = "x@a.example", "x@b.example", "x@elsewhere.example"
CUSTOMERS = [{"domain": name, "forwards": [f"@{name}"]} for name in ("a.example", "b.example")]


def rules(**rule):
    return {"customers": CUSTOMERS, "policies": [{"customer": "a.example", **rule}]}


@pytest.mark.parametrize("name", ["postfix", "sendmail"])
def test_the_other_recipient_gets_it(site, judge, name):
    stopped, other = "a@mx.relay.example", "b@mx.relay.example"
    customers = [{"domain": "a.example", "forwards": [stopped]},
                 {"domain": "b.example", "forwards": [other]}]
    _, mta = site(name, {**rules(action="reject"), "customers": customers},
                  files={"aliases": "a: a@receiver.example\nb: b@receiver.example\n"})
    for recipients in [stopped, other], [other, stopped]:
        with mta.smtp() as session:
            refused = session.sendmail("dan@outside.example", recipients, mail.message())
        assert {address: code for address, (code, _) in refused.items()} == {stopped: 550}
        delivered = mta.relay.next()
        assert delivered.recipients == ["b@receiver.example"]
        judge.assert_sealed(delivered.data)
    with mta.smtp() as session, pytest.raises(smtplib.SMTPRecipientsRefused):
        session.sendmail("dan@outside.example", [stopped], mail.message())


def test_each_refusal_is_logged_under_its_flow(relayflowd):
    daemon = relayflowd(**rules(action="defer"))
    result = daemon.send(mail.message(), rcpt=[A, B, OTHER])
    assert list(result.refused) == [A] and result.refused[A].startswith("451 4.7.1")
    assert (result.verdict, result.log["customer"], result.log["rcpts"]) == (
        "accept", "b.example", "2")
    line = daemon.log_of("NOQUEUE")
    assert (line["action"], line["policy"], line["rfid"]) == (
        "defer", "defer", rfid("a.example", "forward"))


def test_a_limit_takes_the_recipients_that_fit(relayflowd):
    daemon = relayflowd(**rules(limit="2 recipients/1h"))
    first = daemon.send(mail.message(), rcpt=[A, "y@a.example", "z@a.example", B])
    assert (first.verdict, list(first.refused)) == ("accept", ["z@a.example"])
    assert list(daemon.send(mail.message(), rcpt=[A, B]).refused) == [A]


@pytest.mark.parametrize("recipients, verdict", [([A, B], "quarantine"), ([B, A], "accept")])
def test_a_quarantine_holds_no_other_customers_mail(relayflowd, recipients, verdict):
    result = relayflowd(**rules(action="quarantine")).send(mail.message(), rcpt=recipients)
    assert result.verdict == verdict and list(result.refused) == recipients[1:]
    assert result.refused[recipients[1]].startswith("452 4.5.3")


def test_a_dry_run_refuses_nobody(relayflowd):
    result = relayflowd(**rules(action="reject", dry_run=True)).send(mail.message(), rcpt=[A, B])
    assert (result.refused, result.log["policy"]) == ({}, "dry-run:reject")


def test_a_block_that_comes_after_rcpt_defers_the_message(relayflowd, cli):
    daemon = relayflowd(customers=CUSTOMERS)
    with daemon.connect() as client:
        client.begin(rcpt=[A, B])
        cli("block", "--customer", "a.example", config=daemon.config, status=0)
        client.content(mail.message())
        assert client.finish().verdict == "defer"
    assert list(daemon.send(mail.message(), rcpt=[A, B]).refused) == [A]


def test_explain_does_as_the_daemon(cli, config):
    options = ["--from", "dan@outside.example", "--client", "192.0.2.1", "--json", "--rcpt", A]
    settings = config(**rules(action="reject"))
    assert cli("explain", *options, config=settings, status=0).json["action"] == "reject"
    both = cli("explain", *options, "--rcpt", B, config=settings, status=0)
    assert both.json["customer"] == "b.example" and f"{A} is refused" in both.stderr


def test_a_failure_to_seal_frees_no_mail_from_quarantine(cli, config):
    keys = [Key("relay.example", not_after="2090-01-01")]
    for action, expected in ("accept", "none"), ("quarantine", "defer"):
        settings = config(**rules(action=action), on_error="accept", keys=keys)
        found = cli("explain", "--from", OTHER, "--client", "192.0.2.1", "--rcpt", A, "--json",
                    "--at", "2091-01-01", config=settings).json
        assert found["action"] == expected and "no RSA key" in found["reason"]
