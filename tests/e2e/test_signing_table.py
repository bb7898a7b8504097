"""signing_table, sender_headers and internal_services."""
import pytest

from rig import mail
from rig.keys import Key

RELAY, SHOP = "relay.example", "shop.example"
KEYS = [Key(RELAY), Key(SHOP), Key(SHOP, selector="bulk"),
        Key(SHOP, selector="old", not_after="2020-01-01")]


@pytest.fixture
def table(config, dns, workdir):
    sites = Key("a.sites.example", selector="mail").publish(dns)
    sites.write(workdir / "sites.pem")
    return config(keys=KEYS, signing_table=[
        {"from": "news@shop.example", "domain": SHOP, "selector": "old"},
        {"from": "News@Shop.Example", "domain": SHOP, "selector": "bulk"},
        {"from": "both@shop.example", "domain": RELAY, "more": True},
        {"from": "relay@shop.example", "domain": RELAY},
        {"from": "*@shop.example", "domain": SHOP, "selector": "s1"},
        {"from": "*@bücher.example", "domain": SHOP},
        {"from": "*@*.sites.example", "selector": "mail", "file": str(workdir / "sites.pem")}])


def signers(judge, result):
    return sorted(f"{tags['s']}/{tags['d']}" for tags in judge.assert_signed(result.message))


def test_the_first_rule_with_a_valid_key_decides(relayflowd, table, judge):
    daemon = relayflowd(table)
    for author, expected in {
        "NEWS@shop.example": ["bulk/shop.example"],
        "bob@shop.example": ["s1/shop.example"],
        "both@shop.example": ["s1/relay.example", "s1/shop.example"],
        "bob@xn--bcher-kva.example": ["bulk/shop.example", "s1/shop.example"],
        "bob@a.sites.example": ["mail/a.sites.example"],
        "bob@sub.shop.example": ["bulk/shop.example", "s1/shop.example"],
        "bob@a.sites.example, news@shop.example": ["s1/relay.example"],
    }.items():
        result = daemon.send(mail.message(author), client=None)
        assert signers(judge, result) == expected, author
        assert "warning" not in result.log, author
    result = daemon.send(mail.message("relay@shop.example"), client=None)
    assert "in signing_table, above" in result.log["warning"]


@pytest.mark.parametrize("access, login, sender, domain", [
    ("owner", "bob@a.sites.example", "x@other.example", "a.sites.example"),
    ("owner", "bob@b.sites.example", "bob@a.sites.example", RELAY),
    ("sender", "bob", "bob@a.sites.example", "a.sites.example"),
    ("sender", "bob", "bob@b.sites.example", RELAY),
    ("any", "bob", "x@other.example", "a.sites.example"),
])
def test_a_rule_counts_only_for_who_may_sign_as_the_sender(cli, table, access, login, sender,
                                                           domain):
    table.update(key_access={"logins": access})
    shown = cli("explain", "--login", login, "--mail-from", sender, "--from", "x@a.sites.example",
                config=table, status=0).stdout
    assert f"d={domain} " in shown and shown.count(" d=") == 1


def test_sender_headers_give_no_foreign_key(relayflowd, table, judge):
    table.update(sender_headers=["Sender", "From"], relay_signature=True)
    daemon = relayflowd(table)
    message = mail.message("x@other.example", headers=["Sender: news@shop.example"])
    assert signers(judge, daemon.send(message, login="x@shop.example")) == [
        "bulk/shop.example", "s1/relay.example"]
    assert signers(judge, daemon.send(message, login="x@other.example")) == ["s1/relay.example"]


def test_a_key_for_any_domain_is_known_as_ours(relayflowd, table, cli):
    daemon = relayflowd(table)
    signed = daemon.send(mail.message("x@a.sites.example"), login="x@a.sites.example").message
    assert daemon.send(signed, client="127.0.0.1").message == signed
    traced = cli("whois", "--json", "-", stdin=signed, config=table)
    assert not traced.json["not_ours"] and "a.sites.example" in traced.stdout


def test_the_listing_is_the_same_table(cli, table, workdir):
    listed = cli("config", config=table, status=0).stdout
    assert 'from = "*@xn--bcher-kva.example"; domain = "shop.example";' in listed
    (workdir / "again.conf").write_text(listed)
    assert cli("config", config=workdir / "again.conf", status=0).stdout == listed


@pytest.mark.parametrize("rule, words", [
    ({"from": SHOP, "domain": SHOP}, "a pattern like *@DOMAIN"),
    ({"from": "@shop.example", "domain": SHOP}, "a pattern like *@DOMAIN"),
    ({"domain": SHOP}, "from is missing"),
    ({"from": "*", "selector": "s1"}, "needs a domain"),
    ({"from": "*", "domain": SHOP, "file": "k.pem"}, "takes no file"),
    ({"from": "*", "domain": "shpo.example"}, "shpo.example has no key"),
    ({"from": "*", "domain": SHOP, "selector": "s9"}, "no key with the selector s9"),
    ({"from": "*", "selector": "s1", "file": "missing.pem"}, "missing.pem"),
])
def test_a_faulty_rule_is_explained(cli, config, rule, words):
    done = cli("check", "--offline", config=config(keys=KEYS, signing_table=[rule]), status=78)
    assert words in done.stdout + done.stderr


def test_internal_services(relayflowd):
    daemon = relayflowd(internal_services=["ORIGINATING"])
    assert daemon.send(mail.message(), daemon_name="ORIGINATING").log["flow"] == "local"
    assert not mail.signatures(daemon.send(mail.message()).message)
