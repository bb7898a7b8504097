"""A key's life under `relayflow sync`, and what `keys` and `dns` say of it."""
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig import mail
from rig.judges import Judge
from rig.keys import Key
from rig.knot import ALGORITHMS, Knot
from rig.process import free_port
from rig.sync import Relay, day, script

SHOP = [{"domain": "shop.example"}]
FIRST, SECOND = "rf20400101", "rf20400629"
ZONE = "dkim.relay.example"


def name(selector, domain="shop.example"):
    return f"{selector}._domainkey.{domain}"


@pytest.fixture
def relay(config):
    return Relay(config, {"make_keys": True, "rotate_every": "180d"}, publish=True, customers=SHOP)


@pytest.fixture
def signing(relay):
    relay.settle()
    return relay


def test_a_keys_life(relay, judge):
    def next_steps():
        return [(key["next"], (key["next_at"] or "")[:10])
                for key in relay.cli("keys", "shop.example", "--json").json]

    def published(on):
        return [record["name"] for record in relay.records("shop.example", on=on)]

    assert f"signing waits for {name(FIRST)}" in relay.sync(status=75).stdout
    assert relay.states() == [(FIRST, "published")] and published(0) == [name(FIRST)]
    assert relay.signers() == ["s1@relay.example"]
    relay.spread()
    relay.sync()
    old = relay.sign()
    assert [tags["s"] for tags in judge.assert_signed(old)] == [FIRST]
    assert next_steps() == [("make its successor", day(180))]
    assert relay.sync(on=179).stdout == ""

    relay.settle(on=180)
    assert relay.states() == [(FIRST, "overlapped"), (SECOND, "signing")]
    assert len(judge.assert_signed(relay.sign())) == 2
    assert relay.sync(on=186).stdout == ""
    relay.sync(on=187)
    assert relay.signers() == [f"{SECOND}@shop.example"]
    assert next_steps() == [(f"remove {name(FIRST)}", day(194)), ("make its successor", day(360))]
    assert (published(193), published(194)) == ([name(FIRST), name(SECOND)], [name(SECOND)])
    assert relay.sync(on=193).stdout == ""
    relay.sync(on=194)
    assert relay.calls == [f"add {name(FIRST)}", f"add {name(SECOND)}", f"remove {name(FIRST)}"]
    assert relay.cli("keys", "--at", day(194)).stdout.splitlines() == [
        "DOMAIN         SELECTOR    KEPT BY   STATE       SINCE       NEXT STEP",
        "relay.example  s1          operator  signing     -           -",
        "shop.example   rf20400101  sync      removed     2040-07-13  -",
        "shop.example   rf20400629  sync      signing     2040-06-29  on 2040-12-26: make its "
        "successor"]
    relay.spread()
    assert "the right record for 2 keys" in relay.cli("check").stdout


@pytest.mark.parametrize("spoil, cause", [
    (lambda dns, name: dns.fail(name, "servfail"), "cannot look it up"),
    (lambda dns, name: dns.remove(name), "no such TXT record"),
    (lambda dns, name: dns.set(name, "TXT", Key("other.example").record), "holds another key"),
    (lambda dns, name: dns.set(name, "TXT", dns.txt(name).decode()[:255]), ""),
    (lambda dns, name: dns.add(name, "TXT", "v=spf1 -all"), "2 TXT records"),
], ids=["servfail", "absent", "another", "cut", "two"])
def test_only_the_right_record_starts_a_key(relay, dns, spoil, cause):
    relay.sync(status=75)
    relay.spread()
    spoil(dns, name(FIRST))
    assert cause in relay.sync(status=75).stdout
    assert relay.signers() == ["s1@relay.example"]


def test_each_step_waits_for_the_one_before(signing, dns):
    relay, broken = signing, signing.directory / "broken"
    broken.touch()
    for on in (180, 900):
        assert "the provider is down" in relay.sync(on=on, status=75).stderr
    assert relay.states() == [(FIRST, "signing"), (SECOND, "made")]
    broken.unlink()
    relay.settle(on=1000)

    dns.remove(name(SECOND))
    assert f"retiring waits for {name(SECOND)}" in relay.sync(on=2000, status=75).stdout
    assert relay.calls.count(f"add {name(SECOND)}") == 2
    assert relay.states() == [(FIRST, "overlapped"), (SECOND, "signing")]
    relay.spread()
    relay.sync(on=2001)
    assert relay.states() == [(FIRST, "retired"), (SECOND, "signing")]


def test_a_record_stays_until_every_relay_has_stopped_signing(signing, subdir):
    relay, other = signing, subdir("other")
    relay.set(reload_command=script(relay.directory / "copy", f"""#!/bin/sh
        [ ! -e {other}/down ] || {{ echo no route >&2; exit 1; }}
        mkdir -p {other} && cp -a {relay.directory}/. {other}"""))

    def others_signers():
        signed = relay.cli("-c", other / "relayflow.conf", "sign", "--login", "a@shop.example",
                           stdin=mail.message(sender="a@shop.example"))
        return [tags["s"] for tags in mail.signatures(signed.raw)]

    relay.sync(on=180, status=75)
    shutil.copytree(relay.directory, other)
    assert others_signers() == [FIRST]
    relay.spread()
    relay.sync(on=180)
    (other / "down").touch()
    for on in (187, 300):
        assert "no route" in relay.sync(on=on, status=69).stderr
    assert sorted(others_signers()) == [FIRST, SECOND]
    (other / "down").unlink()
    relay.sync(on=301)
    assert others_signers() == [SECOND]
    relay.sync(on=307)
    assert f"remove {name(FIRST)}" not in relay.calls
    relay.sync(on=308)
    assert relay.calls[-1] == f"remove {name(FIRST)}"


def test_by_hand(relay, dns):
    relay.set(publish_command=None)
    printed = relay.sync(status=75).stdout.partition("; Have these published")[2]
    assert printed.partition("\n")[2] == relay.cli("dns", "shop.example").stdout
    for on in (0, 180):
        [record] = relay.sync("--json", on=on, status=75).json["records"]
        dns.set(record["name"], "TXT", record["text"])
        relay.sync(on=on)
    relay.sync(on=187)
    assert f"remove the TXT record {name(FIRST)}" in relay.sync(on=194, status=75).stdout
    dns.set(name(FIRST), "TXT", "v=DKIM1; p=")
    relay.sync(on=195)
    assert relay.states() == [(FIRST, "removed"), (SECOND, "signing")]


def test_two_fixed_cnames_serve_for_good(relay, dns):
    relay.set(cname_zone=ZONE)
    relay.sync(status=75)
    relay.spread()
    waiting = relay.sync("--json", status=75).json
    assert f"must be a CNAME for rf1.shop.example.{ZONE}" in waiting["waiting"][0]
    cnames = {name(s): f"{s}.shop.example.{ZONE}." for s in ("rf1", "rf2")}
    assert {record["name"]: record["data"] for record in waiting["records"]} == cnames
    for alias, target in cnames.items():
        dns.set(alias, "CNAME", target)
    relay.sync()
    relay.settle("--rotate", "shop.example", on=1)
    assert "until one of the two CNAMEs is free" in relay.sync("--rotate", "shop.example", on=2,
                                                               status=75).stdout
    for on in (8, 14, 15):
        relay.sync(on=on, status=75)
    relay.settle(on=16)
    assert relay.states() == [("rf1", "removed"), ("rf2", "overlapped"), ("rf1", "signing")]
    (relay.directory / "zone").write_text(relay.cli("dns").stdout)
    relay.cli("check", "--zone", relay.directory / "zone")


@pytest.mark.parametrize("cnames", [False, True])
def test_retired_keys_prove_old_complaints(relay, dns, cnames):
    if cnames:
        relay.set(cname_zone=ZONE)
        for selector in ("rf1", "rf2"):
            dns.set(name(selector), "CNAME", f"{selector}.shop.example.{ZONE}.")
    sent = []
    for on in (0, 180, 360, 540):
        relay.settle(on=on)
        relay.sync(on=on + 7)
        relay.sync(on=on + 14)
        sent.append(relay.sign())
    relay.spread()
    for message in sent:
        found = relay.cli("whois", "--json", "-", stdin=message,
                          status=None)
        assert '"verified"' in found.stdout, found.stdout + found.stderr
    assert '"verified"' not in relay.cli("whois", "--json", "-", status=None,
                                         stdin=sent[0].replace(b"Lunch", b"Pills")).stdout


def test_the_operators_keys_are_left_alone_unless_asked(relay, dns):
    own = Key("shop.example").publish(dns)
    (relay.directory / "keys/shop.example").mkdir(parents=True)
    own.write(relay.directory / "keys/shop.example/s1.pem")
    assert relay.sync().stdout == relay.sync(on=1000).stdout == ""

    relay.sync("--rotate", "Shop.Example", status=75)
    relay.settle("--rotate", "shop.example")
    assert relay.states() == [("s1", "overlapped"), (FIRST, "signing")]
    relay.sync(on=7)
    relay.sync(on=14)
    assert relay.signers() == [f"{FIRST}@shop.example"]
    assert relay.calls == [f"add {name(FIRST)}", f"remove {name('s1')}"]
    assert [record["name"] for record in relay.records()] == [name("s1", "relay.example"),
                                                              name(FIRST)]
    assert (relay.directory / "keys/shop.example/s1.pem").read_bytes() == own.pem
    assert "no customer's domain" in relay.sync("--rotate", "shpo.example", status=65).stderr


def test_adopt_keys_hands_over_all(config, judge):
    relay = Relay(config, {"adopt_keys": True, "ed25519": True, "rotate_every": "180d"},
                  publish=True, keys=[Key("relay.example"), Key("relay.example", "ed25519")])
    relay.sync()
    relay.settle(on=180)
    relay.sync(on=187)
    signatures = judge.assert_signed(relay.sign("relay.example"))
    assert {(tags["s"], tags["a"]) for tags in signatures} == {
        (SECOND, "rsa-sha256"), (SECOND + "e", "ed25519-sha256")}
    relay.config.update(keys=None)
    assert "forgotten" in relay.sync(on=188).stdout
    assert len(relay.states("relay.example")) == 2


def test_a_leaked_key_goes_as_soon_as_the_next_signs(signing):
    signing.sync("--revoke", "shop.example", status=75)
    assert signing.signers() == [f"{FIRST}@shop.example"]
    signing.spread()
    signing.sync()
    assert signing.states() == [(FIRST, "removed"), (FIRST + "-2", "signing")]


def test_a_customer_that_leaves_keeps_its_keys_for_a_month(signing):
    for customers, on in ((None, 1), (SHOP, 30), (None, 40), (None, 69)):
        signing.config.update(customers=customers)
        signing.sync(on=on)
        assert signing.states() == [(FIRST, "signing")]
    signing.sync(on=70)
    signing.sync(on=77)
    assert signing.states() == [(FIRST, "removed")] and signing.records("shop.example") == []


def test_a_seal_domain_may_wait_for_its_key(relay):
    relay.config.update(customers=[{**SHOP[0], "seal_domain": "shop.example"}])
    relay.sync(status=75)
    assert relay.signers() == ["s1@relay.example"]


def test_with_sync_dns_leaves_out_a_listed_key_that_expired_long_ago(config):
    relay = Relay(config, {}, keys=[Key("relay.example"), Key("shop.example", not_after=day(0))])
    assert len(relay.records(on=7)) == 2
    relay.set(make_keys=True)
    assert [len(relay.records(on=on)) for on in (6, 7)] == [2, 1]


def test_a_dry_run_looks_ahead(signing):
    before = signing.files()
    assert f"key {SECOND}: made" in signing.sync("--dry-run", on=180).stdout
    assert signing.files() == before


def test_runs_at_once_do_no_harm(relay):
    relay.config.update(customers=[{"domain": f"c{n}.example"} for n in range(3)])
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda _: relay.sync(status=75).stdout, range(4)))
    assert len(relay.calls) == len(set(relay.calls)) == 3
    assert [sum(f"{n} of 3" in output for output in runs) for n in (1, 2, 3)] == [1, 1, 1]


@pytest.mark.parametrize("spoil, cause", [
    (lambda text: text.replace("version 1", "version 2"), "needs a newer relayflow"),
    (lambda text: text.replace("end\n", ""), "cut short"),
    (lambda text: text.replace("signing=", "signed="), "not understood"),
])
def test_a_state_that_cannot_be_read_stops_all(signing, spoil, cause):
    state = signing.directory / "keys/shop.example/sync.state"
    state.write_text(spoil(state.read_text()))
    for words in (["sync"], ["keys"], ["check", "--offline"]):
        done = signing.cli(*words, status=78)
        assert cause in done.stdout + done.stderr


def test_without_its_state_no_key_signs_and_none_is_replaced(signing):
    (signing.directory / "keys/shop.example/sync.state").unlink()
    assert signing.signers() == ["s1@relay.example"]
    assert "sync.state is missing" in signing.sync(on=1, status=65).stderr
    assert len(signing.calls) == 1


def test_a_command_that_cannot_run(relay):
    relay.set(publish_command="absent")
    assert "absent: No such file" in relay.sync(status=78).stderr


@pytest.fixture
def knot(started, subdir):
    return started(Knot(subdir("knot"), {"relay.example": "", "shop.example": ""}))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_rfc_2136(config, knot, algorithm):
    relay = Relay(config, {"make_keys": True, **knot.settings(knot.directory, algorithm)},
                  customers=SHOP, dns={"servers": [knot.address]})
    relay.sync()
    Judge(knot).assert_signed(relay.sign())
    relay.sync("--revoke", "shop.example", on=1)
    assert knot.txt(name(FIRST)) is None
    Judge(knot).assert_signed(relay.sign())


def test_rfc_2136_with_zones_that_are_elsewhere(config, knot):
    relay = Relay(config, {"make_keys": True, **knot.settings(knot.directory)},
                  customers=[*SHOP, {"domain": "far.example"}], dns={"servers": [knot.address]})
    [record] = relay.sync("--json", status=75).json["records"]
    assert record["name"] == name(FIRST, "far.example") and relay.states() == [(FIRST, "signing")]
    relay.set(cname_zone=ZONE)
    records = relay.sync("--json", "--rotate", "far.example", status=75).json["records"]
    assert [record["type"] for record in records] == ["CNAME", "CNAME"]
    assert knot.txt(f"rf1.far.example.{ZONE}").startswith(b"v=DKIM1")


def test_rfc_2136_when_it_fails(config, knot):
    relay = Relay(config, {"make_keys": True, **knot.settings(knot.directory, secret="aHVzaA==")},
                  customers=SHOP, dns={"servers": [knot.address]})
    stderr = relay.sync(status=77).stderr
    assert "NOTAUTH" in stderr and "aHVzaA" not in stderr
    relay.set(**{**knot.settings(knot.directory), "update_server": f"127.0.0.1@{free_port()}"})
    assert "Connection refused" in relay.sync(status=75).stderr
    assert relay.states() == [(FIRST, "made")]
