"""relayflow whois: from an identifier or a complaint to the account."""
import re

import pytest

from rig import mail
from rig.complaints import attach, header_of
from rig.config import SECRET, rfid, token
from rig.keys import Key

CUSTOMER = "customer.example"
ALICE = "alice@customer.example"
ALICE_ID = rfid(CUSTOMER, "auth", ALICE)
DOMAIN_TOKEN, LOCAL_TOKEN = ALICE_ID.split(".")
CUSTOMERS = [{"domain": CUSTOMER, "logins": ["dave", ALICE], "lists": ["news.customer.example"],
              "forwards": ["@customer.example"]}, {"domain": "rival.example"}]


@pytest.fixture
def whois(cli):
    """Reads the log of a daemon, and no log at all for a configuration."""
    def run(relay, subject, *args, status=0, as_json=True):
        word, stdin = ("-", subject) if isinstance(subject, bytes) else (subject, b"")
        done = cli("whois", word, *args, *["--json"] * as_json, "--log",
                   getattr(relay, "output_path", "/dev/null"),
                   config=getattr(relay, "config", relay), stdin=stdin, status=status)
        return done.json if as_json else done.stdout
    return run


def proofs(found):
    return [finding["proof"] for finding in found["findings"]]


def test_every_way_to_paste_an_identifier(config, whois):
    conf = config(customers=CUSTOMERS)
    for typed in (ALICE_ID, LOCAL_TOKEN, "." + LOCAL_TOKEN, ALICE_ID + "+campaign7",
                  f"rfid={ALICE_ID};", f'policy.rfid="{ALICE_ID}"', f"relay.example/{ALICE_ID}",
                  f"{LOCAL_TOKEN}:{DOMAIN_TOKEN}:relay",
                  f"Feedback-ID: {LOCAL_TOKEN}:{DOMAIN_TOKEN}:relay", f" {ALICE_ID}\n".encode(),
                  f"451 4.7.1 flow rfid={ALICE_ID} signed by relay.example is blocked"):
        found = whois(conf, typed)
        assert (found["customer"], found["login"], found["proven"]) == (CUSTOMER, ALICE, False)
    found = whois(conf, DOMAIN_TOKEN)
    assert (found["customer"], found["login"]) == (CUSTOMER, None)


def test_every_kind_of_flow_from_the_configuration(config, whois):
    conf = config(customers=CUSTOMERS)
    flows = [(CUSTOMER, kind, "") for kind in ("mtls", "net", "dkim", "spf", "forward", "auth")]
    flows += [(CUSTOMER, "list", "news.customer.example"), ("", "local", ""), ("", "forward", "")]
    for domain, kind, name in flows:
        [finding] = whois(conf, rfid(domain, kind, name))["findings"]
        assert (finding["customer"] or "", finding["flow"]) == (domain, kind)
        assert finding["login"] is None
        assert [a["identity"] for a in finding["accounts"]] == [name] * bool(name)


def test_unknown_and_malformed(config, whois, cli):
    conf = config(customers=CUSTOMERS)
    assert whois(conf, rfid("absent.example", "net"), status=1)["customer"] is None
    assert "no file, and no identifier" in cli("whois", "spam.eml", config=conf, status=64).stderr
    assert "no mail" in cli("whois", "-", stdin="Dear sir", config=conf, status=65).stderr
    assert "CR alone" in cli("whois", "-", stdin="A: b\rC: d\r", config=conf, status=65).stderr
    assert whois(conf, mail.message(), status=1)["findings"] == []


def test_the_log_gives_logins_that_nobody_listed(relayflowd, whois, cli):
    daemon = relayflowd()
    for login in ("jörg@bücher.example", "carol"):
        sent = daemon.send(mail.message(), login=login)
        found = whois(daemon, sent.log["rfid"])
        [account] = found["findings"][0]["accounts"]
        assert (found["login"], account["last_queue_id"]) == (sent.log["identity"], sent.queue_id)
        assert whois(daemon.config, sent.log["rfid"], status=1)["login"] is None

    (daemon.config.directory / "secret").rename(daemon.config.directory / "away")
    found = whois(daemon, sent.log["rfid"])
    assert found["login"] == "carol" and "Without a secret" in found["notes"][0]


def test_a_retired_secret(config, relayflowd, whois):
    conf = config(retired_secret_files=["old"], customers=CUSTOMERS)
    old = bytes(reversed(SECRET))
    (conf.directory / "old").touch(0o600)
    (conf.directory / "old").write_text(old.hex())
    daemon = relayflowd(conf)
    daemon.send(mail.message(), login="erin@customer.example")
    for login in ("dave", "erin@customer.example"):
        found = whois(daemon, rfid(CUSTOMER, "auth", login, secret=old))
        assert found["login"] == login and found["findings"][0]["retired_secret"].endswith("/old")


@pytest.mark.parametrize("style", ["mechanism", "none"])
def test_a_shared_identifier_blames_no_login_by_itself(relayflowd, whois, style):
    daemon = relayflowd(local_token=style)
    first = daemon.send(mail.message(), login=ALICE)
    assert whois(daemon, first.message)["login"] is None
    (daemon.config.directory / "secret").chmod(0o666)
    assert whois(daemon, first.message)["login"] is None
    (daemon.config.directory / "secret").chmod(0o600)
    second = daemon.send(mail.message(), login="bob@customer.example")
    [finding] = whois(daemon, second.log["rfid"])["findings"]
    assert (finding["customer"], finding["login"], len(finding["accounts"])) == (CUSTOMER, None, 2)
    trace = f"Received: by relay.example (Postfix) with ESMTPSA id {second.queue_id}\r\n".encode()
    # The field is not signed, so it names bob on alice's message too.
    for sent in (second, first):
        found = whois(daemon, trace + sent.message)
        assert (found["login"], found["proven"]) == ("bob@customer.example", False)
    assert "block" not in whois(daemon, trace + first.message, as_json=False)


@pytest.mark.parametrize("forwarded", [False, True], ids=["signature", "seal"])
def test_what_became_of_the_message(relayflowd, whois, forwarded):
    daemon = relayflowd(customers=CUSTOMERS)
    hop = ["Delivered-To: a@customer.example"] * forwarded
    sent = daemon.send(mail.message("x@far.example", headers=hop), login="dave").message
    assert bool(mail.values(sent, "ARC-Seal")) == forwarded
    for message, proof, status in (
            (sent, "verified", 0), (sent.replace(b"\r\n", b"\n"), "verified", 0),
            (header_of(sent), "body-missing", 0), (sent + b"Buy now\r\n", "body-changed", 1),
            (sent.replace(b"Lunch", b"Pills"), "header-changed", 1),
            (header_of(sent).replace(b"Lunch", b"Pills"), "header-changed", 1)):
        found = whois(daemon, message, status=status)
        assert (proofs(found), found["login"], found["proven"]) == ([proof], "dave", status == 0)

    assert "relayflow block --login dave" in whois(daemon, sent, as_json=False)
    framed = sent.replace(rfid(CUSTOMER, "auth", "dave").encode(), ALICE_ID.encode())
    shown = whois(daemon, framed, status=1, as_json=False)
    assert re.search(r"(?s)proof +NO: .*login +alice", shown) and "block" not in shown


def test_reports_and_attachments(relayflowd, whois):
    daemon = relayflowd(feedback_id="relay1")
    sent = daemon.send(mail.message(body="Größe = 1 \r\n" * 20), login=ALICE).message
    complaints = [(attach(sent, encoding=e), "verified") for e in ("8bit", "base64",
                                                                   "quoted-printable")]
    complaints += [(attach(header_of(sent), "text/rfc822-headers", "base64"), "body-missing"),
                   (attach(sent, "application/octet-stream", "base64", "mixed"), "verified"),
                   (attach(attach(sent), encoding="base64", outer="mixed"), "verified"),
                   (mail.message(body=b"--- A copy follows ---\r\n\r\n" + sent), "verified"),
                   (b"Please look at this one\n\n" + sent, "verified")]
    for complaint, proof in complaints:
        found = whois(daemon.config, complaint)
        assert (found["login"], proofs(found)) == (ALICE, [proof])
    found = whois(daemon, mail.without(sent, "DKIM-Signature"), status=1)
    assert (found["login"], found["findings"][0]["source"], proofs(found)) == (
        ALICE, "feedback-id", ["none"])


def test_no_other_signer_can_frame_a_customer(config, judge, whois):
    conf = config(customers=CUSTOMERS, keys=[Key("relay.example"), Key("rival.example")])
    stranger = judge.sign(mail.message(), Key("other.example"), {"rfid": ALICE_ID})
    stranger = judge.seal(stranger, Key("other.example"), f"relay=pass policy.rfid={ALICE_ID}")
    found = whois(conf, stranger, status=1)
    assert not found["findings"] and "other.example" in found["not_ours"][0]
    for key in (Key("rival.example"), Key(CUSTOMER, selector="their-own")):
        found = whois(conf, judge.sign(mail.message(), key, {"rfid": ALICE_ID}), status=1)
        assert (proofs(found), found["proven"]) == (["not-ours"], False)


def test_attached_mail_and_quoted_replies_do_not_shift_the_blame(relayflowd, whois):
    daemon = relayflowd(customers=CUSTOMERS)
    innocent = daemon.send(mail.message(), login=ALICE).message
    found = whois(daemon, daemon.send(attach(innocent), login="dave").message, status=1)
    assert found["login"] is None and {f["login"] for f in found["findings"]} == {ALICE, "dave"}
    quoting = mail.message(body=f"flow rfid={ALICE_ID} is blocked\r\n")
    assert whois(daemon, daemon.send(quoting, login="dave").message)["login"] == "dave"
    assert whois(daemon, daemon.send(quoting, client=None).message)["login"] is None


def test_dns_serves_where_the_key_file_does_not(relayflowd, whois, dns):
    daemon = relayflowd()
    sent = daemon.send(mail.message(), login=ALICE).message
    name = Key(CUSTOMER).dns_name
    assert proofs(whois(daemon, sent)) == ["verified"] and dns.count(name) == 0
    (daemon.config.directory / f"{name}.pem").unlink()
    assert proofs(whois(daemon, sent)) == ["verified"]
    dns.remove(name)
    assert proofs(whois(daemon, sent, status=1)) == ["unchecked"]
    dns.fail(name, "servfail")
    assert proofs(whois(daemon, sent, status=75)) == ["dns-trouble"]


def test_a_key_from_the_key_directory(config, relayflowd, whois):
    conf = config(key_directory="keys")
    (conf.directory / "keys/shop.example").mkdir(parents=True)
    Key("shop.example", "ed25519").write(conf.directory / "keys/shop.example/e1.pem")
    sent = relayflowd(conf).send(mail.message("a@shop.example"), login="a@shop.example").message
    found = whois(conf, sent)
    assert (found["login"], found["findings"][0]["signer"], found["proven"]) == (
        "a@shop.example", "shop.example", True)


def test_a_real_bounce(relayflowd, postfix, sink, whois):
    receiver = relayflowd(domain="receiver.example", authserv_id="receiver.example",
                          keys=[Key("receiver.example")], internal_hosts=[], policies=[
                              {"signer": CUSTOMER, "rfid": token("domain", CUSTOMER),
                               "action": "reject"}])
    daemon = relayflowd()
    relay = postfix(daemon, relay=postfix(receiver))
    assert relay.send(mail.message(), login=ALICE).code == 250
    bounce = sink.next().data
    assert b"flow" in bounce and b"delivery-status" in bounce
    found = whois(daemon, bounce)
    assert (found["login"], found["proven"]) == (ALICE, True)
    found = whois(daemon, bounce[:bounce.index(b"Content-Description: Undelivered")])
    assert (found["login"], found["findings"][0]["source"], found["proven"]) == (
        ALICE, "reply", False)


def test_the_suggested_command_stops_that_login_only(relayflowd, whois, cli):
    daemon = relayflowd(customers=CUSTOMERS)
    for login in ("carol", CUSTOMER, "bob@customer.example"):
        shown = whois(daemon, daemon.send(mail.message(), login=login).message, as_json=False)
        cli(*re.search("to stop it +relayflow (.*)", shown)[1].split(), config=daemon.config,
            status=0)
        assert [daemon.send(mail.message(), login=each).verdict for each in (login, ALICE)] == [
            "reject", "accept"]


def test_a_list_does_not_blame_the_one_poster_in_the_log(relayflowd, whois):
    earlier, daemon = relayflowd(customers=CUSTOMERS), relayflowd(customers=CUSTOMERS)
    post = mail.message(headers=["List-Id: <news.customer.example>"])
    spam = earlier.send(post, login="dave").message
    daemon.send(post, login=ALICE)
    for mode in (0o600, 0o666):  # with the secret, and without
        (daemon.config.directory / "secret").chmod(mode)
        found = whois(daemon, spam)
        assert (found["customer"], found["login"]) == (CUSTOMER, None)
        assert [account["login"] for account in found["findings"][0]["accounts"]] == [ALICE]


def test_a_log_on_standard_input(relayflowd, cli):
    daemon = relayflowd()
    sent = daemon.send(mail.message(), login="carol")
    found = cli("whois", sent.log["rfid"], "--json", config=daemon.config, stdin=daemon.output,
                status=0).json
    assert (found["login"], found["logs"]) == ("carol", ["standard input"])
    found = cli("whois", sent.log["rfid"], "--json", config=daemon.config,
                stdin="-- No entries --\n", status=1).json
    assert "No line that was read" in found["notes"][0]
    found = cli("whois", "-", "--json", config=daemon.config, stdin=sent.message).json
    assert "standard input" not in found["logs"]


def test_arguments_in_the_wrong_place(config, cli):
    conf = config()
    for words, advice in [([], "needs an identifier"),
                          (["--log", __file__, ALICE_ID], "before --log"),
                          ([f"rfid={ALICE_ID}", __file__], "logs after --log"),
                          ([__file__, __file__], "one complaint at a time")]:
        assert advice in cli("whois", *words, config=conf, status=64).stderr


def test_mail_under_a_retired_key(config, relayflowd, whois):
    sent = relayflowd().send(mail.message(), login=ALICE).message
    old = Key(CUSTOMER)
    conf = config(keys=[Key("relay.example"), Key(CUSTOMER, selector="next")])
    [finding] = whois(conf, sent, status=1)["findings"]
    assert finding["proof"] == "not-ours" and "not_after" in finding["detail"]
    old.write(conf.directory / "old.pem")
    conf = config(keys=[Key("relay.example"), {
        "domain": CUSTOMER, "selector": old.selector, "file": str(conf.directory / "old.pem"),
        "not_after": "2001-01-01"}])
    assert proofs(whois(conf, sent)) == ["verified"]
