"""DMARC in the daemon, its enforcement, and what verify and check say of it."""
import pytest

from rig import mail
from rig.keys import Key

A, BANK, LIST = "customer.example", "bank.example", "lists.example"
FORGED = mail.message(f"ceo@{BANK}")
FORWARD = f"fwd@{A}"
STRICT = {"on_reject": "reject", "on_quarantine": "quarantine"}


@pytest.fixture
def enforcing(relayflowd, dns):
    dns.set(f"_dmarc.{BANK}", "TXT", "v=DMARC1; p=reject; sp=quarantine")
    defaults = {"dmarc": STRICT, "customers": [{"domain": A, "forwards": [FORWARD]}]}
    return lambda **settings: relayflowd(**{**defaults, **settings})


@pytest.mark.parametrize("tags, author, policy", [
    ("p=none; sp=none; np=reject", f"gone.{BANK}", "reject"),
    ("p=none; sp=none; np=reject", f"www.{BANK}", "none"),
    ("p=none; sp=none; np=reject", f"alias.{BANK}", "none"),
    ("p=reject; t=y", BANK, "quarantine")])
def test_the_policy_that_is_reported(relayflowd, dns, tags, author, policy):
    dns.set(f"_dmarc.{BANK}", "TXT", f"v=DMARC1; {tags}")
    dns.set(f"www.{BANK}", "MX", "10 mx.example")
    dns.set(f"alias.{BANK}", "CNAME", "gone.example")
    result = relayflowd().send(mail.message(f"x@{author}"))
    assert result.verdict == "accept" and f"policy.dmarc={policy}".encode() in result.message


def test_what_each_setting_does(enforcing):
    for settings, verdicts in [({}, ["accept", "accept"]), (STRICT, ["reject", "quarantine"]),
                               ({"on_reject": "quarantine"}, ["quarantine", "accept"])]:
        daemon = enforcing(dmarc=settings or None)
        assert [daemon.send(mail.message(f"x@{author}")).verdict
                for author in (BANK, f"a.{BANK}")] == verdicts


def test_the_reason_is_given_and_nothing_is_spent(enforcing):
    daemon = enforcing(default_limit="1/1h")
    result = daemon.send(FORGED, rcpt=FORWARD)
    assert result.reply.startswith(f"550 5.7.1 DMARC failed for {BANK}")
    assert (result.log["dmarc"], result.log["policy"]) == ("fail", "reject")
    assert "is reject" in result.log["reason"]
    assert daemon.send(mail.message("x@other.example"), rcpt=FORWARD).verdict == "accept"


def test_a_dry_run_only_logs(enforcing):
    log = enforcing(dry_run=True).send(FORGED, rcpt=FORWARD).log
    assert (log["action"], log["policy"]) == ("seal", "dry-run:reject")
    assert "DMARC" in log["warning"]


@pytest.mark.parametrize("name", ["postfix", "sendmail"])
def test_a_held_forgery_is_not_forwarded(site, dns, name):
    dns.set(f"_dmarc.{BANK}", "TXT", "v=DMARC1; p=reject")
    alias = "fwd@mx.relay.example"
    daemon, mta = site(name, {"dmarc": {"on_reject": "quarantine"},
                              "customers": [{"domain": A, "forwards": [alias]}]},
                       files={"aliases": "fwd: bob@receiver.example\n"})
    log = daemon.log_of(mta.send(FORGED, rcpt=alias).queue_id)
    assert log["action"] == "quarantine" and "seal_d" not in log
    mta.wait_for("milter-hold|quarantine")
    assert b"honest" in mta.deliver(mail.message("honest@other.example"), rcpt=alias)
    assert len(mta.relay.messages) == 1


def test_our_own_senders_are_spared(enforcing):
    daemon = enforcing(customers=[{"domain": A, "networks": ["198.51.100.1"], "trust": ["spf"]}])
    for session in {"login": "bob"}, {"client": None}, {"client": "198.51.100.1"}:
        assert daemon.send(FORGED, **session).verdict == "accept"


def test_what_a_policy_accepts_is_spared(enforcing, judge, dns):
    daemon = enforcing(policies=[{"signer": LIST, "action": "accept"},
                                 {"signer": "esp.example", "limit": "9/1h"}])
    assert daemon.send(judge.sign(FORGED, Key(LIST))).verdict == "accept"
    assert daemon.send(judge.sign(FORGED, Key("esp.example"))).verdict == "reject"
    unverifiable = Key(LIST, selector="s2")
    dns.fail(unverifiable.dns_name, "servfail")
    assert daemon.send(judge.sign(FORGED, unverifiable)).verdict == "defer"


def test_a_customers_exception_covers_no_other_recipient(enforcing):
    daemon = enforcing(policies=[{"customer": A, "action": "accept"}])
    assert daemon.send(FORGED, rcpt=FORWARD).verdict == "accept"
    assert daemon.send(FORGED, rcpt=[FORWARD, "victim@relay.example"]).verdict == "reject"


def test_only_a_trusted_sealers_pass_spares(enforcing, judge, dns):
    daemon = enforcing(trusted_sealers=[LIST])
    passed = f"dmarc=pass header.from={BANK}"
    sealed = judge.seal(FORGED, Key(LIST), passed)
    assert daemon.send(sealed).verdict == "accept"
    for other in (judge.seal(FORGED, Key("other.example"), passed), sealed + b"changed\r\n",
                  judge.seal(FORGED, Key(LIST), f"dmarc=fail header.from={BANK}"),
                  judge.seal(FORGED, Key(LIST), "dmarc=pass header.from=other.example")):
        assert daemon.send(other).verdict == "reject"
    unverifiable = Key(LIST, selector="s2")
    sealed = judge.seal(FORGED, unverifiable, passed)
    dns.fail(unverifiable.dns_name, "servfail")
    assert daemon.send(sealed).verdict == "defer"


def test_a_testing_key_is_not_refused(enforcing, judge, dns):
    daemon, key = enforcing(), Key(f"mail.{BANK}")
    signed = judge.sign(FORGED, key)
    dns.set(key.dns_name, "TXT", key.record + "; t=y")
    result = daemon.send(signed)
    assert (result.verdict, result.log["dmarc"]) == ("accept", "fail")
    assert daemon.send(signed + b"changed\r\n").verdict == "reject"


@pytest.mark.parametrize("broken", [f"_dmarc.{BANK}", Key(BANK).dns_name])
def test_dns_trouble_never_rejects(enforcing, judge, dns, broken):
    daemon, patient = enforcing(), enforcing(dns={"on_failure": "defer"})
    message = judge.sign(FORGED, Key(BANK))
    dns.fail(broken, "servfail")
    result = daemon.send(message)
    assert (result.verdict, result.log["dmarc"]) == ("accept", "temperror")
    assert patient.send(message).reply.startswith("451 4.4.3")


def test_the_forgers_own_silent_dns_frees_nothing(enforcing, dns):
    daemon = enforcing(dns={"timeout": "1s"})
    dns.set(f"_dmarc.{BANK}", "TXT", "v=DMARC1; p=none; np=reject")
    dns.fail("forger.test", "silence")
    assert daemon.send(mail.message(f"x@gone.{BANK}"), sender="x@forger.test").verdict == "reject"


def test_no_from_field_hides_a_forgery(enforcing):
    daemon = enforcing()
    many = ", ".join(f"x@d{i}.example" for i in range(9))
    for author, verdict in [(f"x@other.example, ceo@{BANK}", "reject"), (f"<ceo@{BANK}", "reject"),
                            (f"x@other.example\r\nFrom: ceo@ (x) {BANK}", "reject"),
                            (f"{many}, ceo@{BANK}", "quarantine"),
                            ("a@other.example, b@else.example", "accept"), ("nobody", "accept")]:
        assert daemon.send(mail.message(author)).verdict == verdict, author


def test_verify_shows_the_walk(cli, judge, dns):
    dns.set(f"_dmarc.{BANK}", "TXT", "v=DMARC1; p=reject")
    dns.set("esp.example", "TXT", "v=spf1 ip4:192.0.2.1 -all")
    signed = judge.sign(mail.message(f"x@a.{BANK}"), Key(f"b.{BANK}"))
    words = ["verify", "--dns", dns.address, "-"]
    assert "dmarc" not in cli(*words, "--json", stdin=signed).json
    words += ["--client", "192.0.2.1", "--mail-from", "x@esp.example"]
    found = cli(*words, "--json", stdin=signed, status=0).json
    assert (found["spf"]["result"], found["dmarc"]["result"]) == ("pass", "pass")
    assert found["dmarc"]["aligned"] == [{"method": "dkim", "domain": f"b.{BANK}"}]
    assert [(walk["from"], len(walk["steps"]), walk["organizational_domain"])
            for walk in found["dmarc"]["walks"]] == [(f"a.{BANK}", 3, BANK), (f"b.{BANK}", 3, BANK)]
    text = cli(*words, stdin=FORGED, status=1).stdout
    assert "spf passed for esp.example, which is not aligned" in text
    assert f"policy: reject, from _dmarc.{BANK}" in text


def test_check_warns_of_a_policy_that_our_mail_would_fail(cli, config, dns):
    for name, tags in [(A, "p=reject; adkim=s"), ("keyless.example", "p=quarantine"),
                       ("mild.example", "p=none"), ("unpublished.example", "p=reject")]:
        dns.set(f"_dmarc.{name}", "TXT", f"v=DMARC1; {tags}")
    settings = config(keys=[Key("relay.example"), Key(A), Key("unpublished.example")], customers=[
        {"domain": A, "domains": [f"sub.{A}", "keyless.example", "mild.example",
                                  "unpublished.example"]}])
    dns.remove(Key("unpublished.example").dns_name)
    warnings = cli("check", "--json", config=settings).json["warnings"]
    found = {text.split("DMARC policy for ")[1].split()[0]: text for text in warnings
             if "DMARC policy for " in text}
    assert found.keys() == {f"sub.{A}", "keyless.example", "unpublished.example"}
    assert "not in DNS" in found["unpublished.example"] and "not aligned" in found[f"sub.{A}"]
