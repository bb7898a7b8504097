"""Authentication-Results from outside, and mail that passes the milter twice."""
import pytest

from rig import judges, mail
from rig.config import rfid
from rig.keys import Key

A = "customer.example"
ALICE = "alice@customer.example"
STRANGER = "sam@stranger.example"
RESULTS = "Authentication-Results"
CUSTOMERS = [{"domain": A, "forwards": [f"fwd@{A}"], "lists": [f"news.{A}"],
              "networks": ["198.51.100.0/24"]}]


@pytest.fixture
def daemon(relayflowd):
    return relayflowd(customers=CUSTOMERS, list_services=["lists"],
                      keys=[Key("relay.example"), Key(A), Key("house.example")])


def cv(message):
    return mail.signatures(message, "ARC-Seal")[0]["cv"]


@pytest.mark.parametrize("session", [{"rcpt": f"fwd@{A}"}, {}, {"login": ALICE},
                                     {"login": ALICE, "client": None}, {"client": "198.51.100.1"}])
def test_forged_results_are_removed(daemon, session):
    ids = ["relay.example", "(x) RELAY.example 1", "other.example", '"relay.example"']
    forged = [f"{RESULTS}: {name}; spf=pass smtp.mailfrom=forged.example" for name in ids]
    forged.append("authentication-results: relay.example; ((( forged.example")
    result = daemon.send(mail.message(headers=forged), **session)
    assert result.message.count(b"forged.example") == 1
    assert "other.example; spf=pass smtp.mailfrom=forged.example" in mail.values(
        result.message, RESULTS)
    assert b"relay=pass" not in result.message


def test_authserv_id_defaults_to_the_mtas_name(relayflowd):
    result = relayflowd(authserv_id=None).send(
        mail.message(headers=[f"{RESULTS}: mx7.example; spf=pass"]), macros={"j": "MX7.example"},
        client="2001:db8::1")
    [value] = mail.values(result.message, RESULTS)
    name, found = judges.results(value)
    assert name == "mx7.example"
    assert {r["method"]: r["result"] for r in found} == dict.fromkeys(
        ["dkim", "arc", "spf", "dmarc"], "none")
    assert 'smtp.remote-ip="2001:db8::1"' in value


def test_keep_results_believes_only_the_listed_methods(relayflowd, judge):
    daemon = relayflowd(customers=CUSTOMERS, keep_results=["spf"])
    earlier = f"{RESULTS}: relay.example; spf=pass smtp.mailfrom={STRANGER}; dkim=pass header.d=x"
    result = daemon.send(mail.message(STRANGER, headers=[earlier]), rcpt=f"fwd@{A}")
    found = judges.results(judge.assert_sealed(result.message))[1]
    assert [(r["method"], r["result"]) for r in found if r["method"] in ("relay", "spf", "dkim")] \
        == [("relay", "pass"), ("dkim", "none"), ("spf", "pass")]


@pytest.mark.parametrize("rcpt", [f"news@{A}", f"fwd@{A}"])
def test_a_lists_edits_do_not_break_the_chain(daemon, judge, rcpt):
    arriving = judge.seal(mail.message(STRANGER), Key("stranger.example"))
    entered = daemon.send(arriving, rcpt=rcpt).message
    edited = f"List-Id: <news.{A}>\r\n".encode() + entered + b"-- \r\nUnsubscribe\r\n"

    result = daemon.send(edited, client=None, daemon_name="lists")
    assert (result.log["flow"], cv(result.message)) == ("list", "pass")
    aar = judge.assert_sealed(result.message)
    assert f"relay=pass policy.rfid={rfid(A, 'list', f'news.{A}')}" in aar and "arc=pass" in aar

    assert cv(daemon.send(edited, rcpt=f"fwd@{A}").message) == "fail"
    assert cv(daemon.send(edited, login=ALICE).message) == "fail"


def test_a_chain_that_failed_on_entry_stays_failed(daemon, judge):
    arriving = judge.seal(mail.message(STRANGER), Key("stranger.example")) + b"changed\r\n"
    result = daemon.send(daemon.send(arriving).message, client=None)
    assert cv(result.message) == "fail"


@pytest.mark.parametrize("first", [{"login": ALICE}, {"client": None}, {"rcpt": f"fwd@{A}"}])
def test_reinjected_mail_is_left_alone(daemon, first):
    once = daemon.send(mail.message(), **first).message
    again = daemon.send(once, client="127.0.0.1", rcpt=first.get("rcpt", STRANGER))
    assert again.message == once
    assert again.log["action"] == "none" and "already" in again.log["reason"]


@pytest.mark.parametrize("author", [ALICE, "boss@relay.example", "boss@house.example"])
def test_reinjected_outside_mail_gets_no_signature(daemon, judge, author):
    result = daemon.send(daemon.send(mail.message(author)).message, client=None)
    assert (result.log["action"], result.log["flow"]) == ("seal", "forward")
    assert not mail.signatures(result.message)
    assert "relay=" not in judge.assert_sealed(result.message)


def test_a_redirect_is_sealed_with_the_results_found_on_entry(daemon, judge):
    entered = daemon.send(judge.sign(mail.message(STRANGER), Key("stranger.example"))).message
    result = daemon.send(entered + b"disclaimer\r\n", client=None)
    aar = judge.assert_sealed(result.message)
    assert f"relay=pass policy.rfid={rfid('', 'forward')}" in aar and "dkim=pass" in aar


def test_our_mail_that_left_and_came_back_is_forwarded_mail(daemon):
    entered = daemon.send(daemon.send(mail.message(), login=ALICE).message).message
    assert daemon.send(entered, client=None).log["action"] == "seal"


def test_a_filters_edit_leaves_one_signature_for_each_key(daemon, judge):
    once = daemon.send(mail.message("root@house.example"), client=None).message
    result = daemon.send(once + b"disclaimer\r\n", client=None)
    assert [tags["d"] for tags in judge.assert_signed(result.message)] == ["house.example"]
    assert "changed after" in result.log["warning"]


def test_a_filters_edit_does_not_win_a_customer_the_relays_other_keys(daemon, judge):
    once = daemon.send(mail.message("root@house.example"), login=ALICE).message
    lookalike = f"DKIM-Signature: v=1; d=house.example; s=s1; rfid={rfid('', 'local')}\r\n"
    once = once.replace(b"From:", lookalike.encode() + b"From:")
    result = daemon.send(once + b"disclaimer\r\n", client=None)
    assert (result.log["d"], judge.dkimpy(result.message)) == ("relay.example", [True, False])


def test_dns_trouble(relayflowd, judge, dns):
    key, theirs = Key("stranger.example"), Key(A, selector="theirs")
    message, trusted = judge.sign(mail.message(STRANGER), key), judge.sign(mail.message(), theirs)
    dns.fail(key.dns_name, "servfail")
    dns.fail(theirs.dns_name, "servfail")
    customers = [{**CUSTOMERS[0], "trust": ["dkim"]}]

    daemon = relayflowd(customers=customers)
    result = daemon.send(message, rcpt=f"fwd@{A}")
    assert (result.log["action"], result.log["dkim"]) == ("seal", "temperror")
    assert daemon.send(trusted).reply.startswith("451 4.4.3")

    daemon = relayflowd(customers=customers, dns={"on_failure": "defer"})
    assert daemon.send(message, rcpt=f"fwd@{A}").reply.startswith("451 4.4.3")
    assert daemon.send(message, login=ALICE).verdict == "accept"


def test_oldest_pass(daemon, judge):
    key = Key("stranger.example")
    once = judge.seal(mail.message(STRANGER), key)
    assert b"header.oldest-pass=0" in daemon.send(judge.seal(once, key)).message
    listed = daemon.send(daemon.send(once).message + b"footer\r\n", client=None).message
    assert b"header.oldest-pass=2" in daemon.send(listed).message


def test_a_testing_key_proves_no_sender(relayflowd, judge, dns):
    daemon = relayflowd(customers=[{**CUSTOMERS[0], "trust": ["dkim"]}])
    key = Key(A, selector="theirs")
    signed = judge.sign(mail.message(), key)
    dns.set(key.dns_name, "TXT", key.record + "; t=y")
    dns.set(f"_dmarc.{A}", "TXT", "v=DMARC1; p=reject")

    result = daemon.send(signed)
    assert [result.log[name] for name in ("dkim", "dmarc", "flow")] == ["policy", "fail", "none"]
    assert "t=y" in mail.values(result.message, RESULTS)[0]
    assert daemon.send(result.message, client=None).log["flow"] == "forward"
    assert "relay=" not in judge.assert_sealed(daemon.send(signed, rcpt=f"fwd@{A}").message)
    assert daemon.send(signed + b"more\r\n").log["dkim"] == "neutral"


def test_our_own_testing_key_does_not_sign_twice(daemon, dns):
    once = daemon.send(mail.message(), login=ALICE).message
    dns.set(Key(A).dns_name, "TXT", Key(A).record + "; t=y")
    assert daemon.send(once, client=None).message == once


def test_text_added_past_a_signed_length_gets_no_customers_name(relayflowd, judge):
    daemon = relayflowd(customers=[{"domain": A, "trust": ["dkim"]}])
    signed = judge.sign(mail.message(), Key(A, selector="theirs"), length=True)
    assert daemon.send(signed).log["flow"] == "dkim"
    result = daemon.send(signed + b"Other mail.\r\n")
    assert (result.log["dkim"], result.log["flow"]) == ("pass", "none")
    assert daemon.send(result.message, client=None).log["flow"] == "forward"


@pytest.mark.parametrize("author, chosen", [("a@mail.b.example", "b.example"),
                                            (STRANGER, "a.example")])
def test_the_order_of_signatures_chooses_no_flow(relayflowd, judge, author, chosen):
    domains = ["a.example", "b.example"]
    daemon = relayflowd(customers=[{"domain": name, "trust": ["dkim"]} for name in domains])
    for first, second in domains, domains[::-1]:
        signed = judge.sign(judge.sign(mail.message(author), Key(first)), Key(second))
        assert daemon.send(signed).log["customer"] == chosen


@pytest.mark.parametrize("rule, expected", [({"action": "reject"}, ["reject", "reject"]),
                                            ({"limit": "1/1h"}, ["accept", "defer"])])
def test_a_testing_key_frees_no_customer_from_its_rules(relayflowd, judge, dns, rule, expected):
    daemon = relayflowd(customers=[{"domain": A, "trust": ["dkim"]}],
                        policies=[{"customer": A, **rule}])
    key = Key(A, selector="theirs")
    signed = judge.sign(mail.message(), key)
    dns.set(key.dns_name, "TXT", key.record + "; t=y")
    assert [daemon.send(signed).verdict for _ in range(2)] == expected


@pytest.mark.parametrize("rule, expected", [({"action": "reject"}, ["reject", "reject"]),
                                            ({"limit": "1/1h"}, ["accept", "defer"])])
def test_text_past_a_signed_length_frees_no_customer_from_its_rules(relayflowd, judge, rule,
                                                                    expected):
    daemon = relayflowd(customers=[{"domain": A, "trust": ["dkim"]}],
                        policies=[{"customer": A, **rule}])
    signed = judge.sign(mail.message(), Key(A, selector="theirs"), length=True)
    assert [daemon.send(signed + b"More.\r\n").verdict for _ in range(2)] == expected


def test_a_second_signature_frees_no_customer_from_its_rules(relayflowd, judge):
    daemon = relayflowd(customers=[{"domain": d, "trust": ["dkim"]} for d in (A, "b.example")],
                        policies=[{"customer": "b.example", "action": "reject"}])
    signed = judge.sign(judge.sign(mail.message(), Key("b.example")), Key(A, selector="theirs"))
    assert daemon.send(signed).verdict == "reject"
