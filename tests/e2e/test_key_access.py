"""Who may use which key, and the warning for a key that was not used."""
import pytest

from rig import mail
from rig.config import rfid
from rig.keys import Key

A, B, RELAY = "customer.example", "other.example", "relay.example"
SETTINGS = {"keys": [Key(RELAY), Key(A), Key(B), Key("brand.example"), Key("free.example")],
            "customers": [{"domain": A}, {"domain": B, "domains": ["brand.example"]},
                          {"domain": f"tenant.{B}"}]}


def test_logins(relayflowd):
    cases = [  # From, envelope sender, and the key with "sender" and with "any"
        (B, f"x@{B}", B, B), (f"news.{B}", f"x@{B}", B, B), (B, f"x@{A}", RELAY, B),
        (B, "", RELAY, B), ("brand.example", f"x@{B}", RELAY, "brand.example"),
        (f"tenant.{B}", f"x@tenant.{B}", RELAY, B), (A, f"x@{B}", A, A),
        ("free.example", "x@Free.Example", "free.example", "free.example"),
        (B, f"x%{A}@{B}", RELAY, B), (B, f"{A}!x@{B}", RELAY, B), (B, f'"x@{A}"@{B}', RELAY, B),
        ("unknown.example", "x@unknown.example", RELAY, RELAY)]
    login = f"alice@{A}"
    for column, access in (2, "sender"), (3, "any"):
        daemon = relayflowd(**SETTINGS, key_access={"logins": access})
        for case in cases:
            log = daemon.send(mail.message(f"x@{case[0]}"), login=login, sender=case[1], helo=B).log
            assert (log["d"], log["rfid"]) == (case[column], rfid(A, "auth", login)), case
        assert daemon.send(mail.message(), client=None).log["d"] == RELAY


def test_local_opens_keys_to_trusted_users_only(relayflowd, judge):
    daemon = relayflowd(**SETTINGS, key_access={"local": "any"}, pickup_services=["PICKUP"])
    [signature] = judge.assert_signed(daemon.send(mail.message(), client=None).message)
    assert (signature["d"], signature["rfid"]) == (A, rfid("", "local"))
    site = daemon.send(b"X-Relayflow-User: 54321\r\n" + mail.message(), client=None,
                       daemon_name="PICKUP")
    assert site.log["d"] == daemon.send(mail.message(), login="bob").log["d"] == RELAY


@pytest.mark.parametrize("who, author, fix", [
    ([], A, 'key_access = { local = "any"; };'),
    (["--login", "bob"], A, f'logins = [ "bob" ]; in the customer {A} or key_access'),
    (["--login", f"a@{A}"], "free.example", f'domains = [ "free.example" ]; in the customer {A}'),
    (["--user", "web1"], f"www.{A}", f'users = [ "web1" ]; in the customer {A}'),
    (["--user", "web1"], "free.example", '{ domain = "free.example"; users = [ "web1" ]; }'),
    (["--login", "bob"], "unknown.example", None), (["--login", "bob"], f"a.{RELAY}", None),
    (["--login", f"a@{A}"], A, None)])
def test_explain_names_the_fix(cli, config, who, author, fix):
    found = cli("explain", "--json", *who, "--from", author, config=config(**SETTINGS)).json
    if fix:
        assert fix in found["fix"] and found["fix"] in found["warning"]
    else:
        assert (found["fix"], found["warning"]) == (None, None)


@pytest.mark.parametrize("who, fix", [
    (["--user", "web1"], f'users = [ "web1" ]; in the customer {A} instead of shop.example'),
    (["--client", "192.0.2.1"],
     f'domains = [ "{A}" ]; in the customer shop.example instead of {A}')])
def test_a_fix_takes_a_claim_from_its_holder(cli, config, who, fix):
    shop = {"domain": "shop.example", "users": ["web1"], "networks": ["192.0.2.0/24"]}
    settings = config(**{**SETTINGS, "customers": [{"domain": A}, shop]})
    assert cli("explain", "--json", *who, "--from", A, config=settings).json["fix"] == fix


def test_an_expired_key_is_warned_of(cli, config):
    settings = config(keys=[Key(RELAY), Key(A, not_after="2020-01-01")])
    assert "not_after" in cli("explain", "--login", f"a@{A}", config=settings).stdout


@pytest.mark.parametrize("pattern", ["*", f"*@{A}"])
def test_a_login_is_no_pattern(cli, config, pattern):
    settings = config(customers=[{"domain": A, "logins": [pattern]}])
    checked = cli("check", config=settings, status=78)
    assert "key_access" in checked.stdout + checked.stderr
