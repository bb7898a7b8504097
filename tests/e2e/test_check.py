"""relayflow check."""
import base64
import datetime
import os
import pwd

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from rig import mail
from rig.keys import Key
from rig.process import free_port

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
RELAY = Key("relay.example")


def in_days(days):
    return str(datetime.date.today() + datetime.timedelta(days))


@pytest.fixture
def check(cli):
    return lambda conf, status, *words: cli("check", "--json", "--no-mta", *words, config=conf,
                                            status=status).json


def assert_each_told_once(lines, *parts):
    assert [sum(part in line for line in lines) for part in parts] == [1] * len(lines), lines


def test_a_good_set_up_passes_while_the_daemon_runs(check, config, relayflowd, redis):
    conf = config(keys=[RELAY, Key("relay.example", "ed25519")], redis=redis().url,
                  metrics=f"127.0.0.1:{free_port()}")
    relayflowd(conf)
    found = check(conf, 0)
    assert found["ok"] and not found["warnings"]
    assert_each_told_once(found["passed"], "loads as user", "probes signed with 2 keys",
                          "right record for 2 keys", "Redis answers", "is in use")


def test_every_problem_is_told_at_once(check, config, dns, workdir):
    (workdir / "file").touch()
    conf = config(sockte_mode="0600", socket=f"unix:{workdir}/file", pid_file="long/gone/pid",
                  socket_group="no-such-group", user="no-such-user",
                  customers=[{"domain": "a.example", "logins": ["dave"]},
                             {"domain": "b.example", "logins": ["Dave"]}])
    (conf.directory / "secret").chmod(0o644)
    dns.remove(RELAY.dns_name)
    assert_each_told_once(check(conf, 78)["errors"], "did you mean socket_mode?", "not a socket",
                          "fix: install -d", "addgroup", "adduser", "claims the login dave",
                          "fix: chmod 600", "no TXT record")


def test_a_file_that_does_not_parse(cli, workdir):
    (workdir / "c").write_text('domain = "a.example";\nsocket = unix;\n')
    assert f"{workdir}/c:2: syntax error" in cli("check", config=workdir / "c", status=78).stdout


@needs_root
def test_it_meets_the_obstacle_that_the_service_user_would(check, config):
    conf = config(user="nobody", keys=[{"domain": "relay.example", "selector": "s1",
                                        "file": "closed/key.pem"}])
    (conf.directory / "closed").mkdir(0o700)
    for file in (RELAY.write(conf.directory / "closed/key.pem"), conf.directory / "secret"):
        os.chown(file, pwd.getpwnam("nobody").pw_uid, -1)
    found = check(conf, 78, "--offline")
    assert_each_told_once(found["errors"], f"may not enter the directory {conf.directory}/closed")
    assert_each_told_once(found["warnings"], "only root can start")


def test_a_socket_that_the_mta_cannot_reach(check, config, workdir):
    (workdir / "closed").mkdir(0o700)
    conf = config(socket=f"unix:{workdir}/closed/s", socket_group=str(os.getegid()))
    assert_each_told_once(check(conf, 0)["warnings"], "may not enter")


@pytest.mark.parametrize("records, cause", [
    ([Key("other.example").record], "fix: publish"),
    (["v=DKIM1; p="], "revoked"),
    ([RELAY.record, Key("other.example").record], "2 TXT records"),
])
def test_a_wrong_record(check, config, dns, records, cause):
    conf = config()
    dns.set(RELAY.dns_name, "TXT", *records)
    [error] = check(conf, 1)["errors"]
    assert error.startswith(RELAY.dns_name) and cause in error


@pytest.mark.parametrize("fault, status", [("remove", 1), ("fail", 75)])
def test_one_customers_record_holds_up_nobody(check, config, dns, fault, status):
    late = Key("late.example")
    conf = config(keys=[RELAY, late, Key("customer.example")])
    dns.remove(late.dns_name) if fault == "remove" else dns.fail(late.dns_name, "servfail")
    assert_each_told_once(check(conf, 0)["warnings"], late.dns_name)
    assert_each_told_once(check(conf, status, "--all-keys")["errors"], late.dns_name)


def encoded(form, extra=b""):
    return base64.b64encode(RELAY.private.public_key().public_bytes(Encoding.DER, form)
                            + extra).decode()


KEY = encoded(PublicFormat.SubjectPublicKeyInfo)


@pytest.mark.parametrize("record, told", [
    (f"p={KEY[:99]} {KEY[99:]}; h=sha256:sha1; s=email; n=note;", None),
    (f"v=DKIM1; p={encoded(PublicFormat.PKCS1)}", "bare RSAPublicKey"),
    (f"v=DKIM1; g=; p={KEY}", "g="),
    (f"v=DKIM1; k=RSA; p={KEY}", "capital"),
    (f"v=DKIM1; h=SHA256; p={KEY}", "capital"),
    (f"v=DKIM1; s=Email; p={KEY}", "capital"),
    (f"v=DKIM1; s=email:other; p={KEY}", "several services"),
], ids=lambda value: str(value)[:20])
def test_a_record_that_another_verifier_refuses(check, config, cli, dns, judge, record, told):
    conf = config()
    dns.set(RELAY.dns_name, "TXT", record)
    assert [told in line for line in check(conf, 0)["warnings"]] == [True] * bool(told)
    signed = cli("sign", "--login", "a@relay.example", config=conf, status=0,
                 stdin=mail.message("a@relay.example")).raw
    verdicts = judge.dkimpy(signed), judge.mail_dkim(signed)
    assert (verdicts == ([True], ["pass"])) == (not told), verdicts


@pytest.mark.parametrize("record, told", [
    (f"v=DKIM1; p={encoded(PublicFormat.SubjectPublicKeyInfo, b'x')}", "unusual"),
    (f"k=rsa; v=DKIM1; p={KEY}", "not the first"),
], ids=["bytes after the key", "version"])
def test_a_record_that_only_lenient_verifiers_take(check, config, dns, record, told):
    conf = config()
    dns.set(RELAY.dns_name, "TXT", record)
    assert_each_told_once(check(conf, 0)["warnings"], told)


def test_keys_whose_signatures_would_not_count(check, config, dns):
    conf = config(keys=[RELAY, Key("intranet")])
    dns.set(RELAY.dns_name, "TXT", RELAY.record + "; t=s:y")
    assert_each_told_once(check(conf, 0)["warnings"], f"{RELAY.dns_name}: it says t=y",
                          "intranet, which has no dot")


def test_trouble_is_not_a_verdict_and_offline_asks_nobody(check, config, dns):
    conf = config(redis=f"redis://:hunter2@127.0.0.1:{free_port()}")
    dns.fail(RELAY.dns_name, "servfail")
    assert check(conf, 0, "--offline")["ok"] and dns.count() == 0
    errors = check(conf, 75)["errors"]
    assert_each_told_once(errors, "cannot look it up", "redis: ")
    assert "hunter2" not in str(errors)


def test_many_keys_are_looked_up_side_by_side(check, config, dns):
    conf = config(keys=[RELAY, *(Key(f"c{n}.example", "ed25519") for n in range(120))],
                  dns={"timeout": "15s"})
    dns.delay("*", 0.25)  # in turn, a batch would run out of time
    assert "DNS has the right record for 121 keys" in check(conf, 0)["passed"]


@pytest.mark.parametrize("successor, warned", [
    (None, True),
    (Key("relay.example", selector="s2", not_before=in_days(10)), False),
    (Key("relay.example", selector="s2", not_before=in_days(11)), True),
    (Key("relay.example", "ed25519"), True),
])
def test_a_key_about_to_expire_needs_a_successor(check, config, successor, warned):
    keys = [Key("relay.example", not_after=in_days(10)), successor]
    warnings = check(config(keys=list(filter(None, keys))), 0)["warnings"]
    assert ["no rsa key takes over" in warning for warning in warnings] == [True] * warned


def test_only_a_key_that_signs_now_must_be_published(check, config, dns):
    past = Key("relay.example", selector="s0", not_after=in_days(-1))
    future = Key("relay.example", selector="s2", not_before=in_days(2))
    conf = config(keys=[past, RELAY, future])
    dns.remove(past.dns_name)
    dns.remove(future.dns_name)
    assert_each_told_once(check(conf, 0)["warnings"], future.dns_name)
    assert_each_told_once(check(conf, 1, "--at", in_days(3))["errors"], future.dns_name)


def test_caa_that_shuts_an_issuer_out(check, config, dns):
    conf = config(customers=[{"domain": "mail.a.example", "domains": ["b.example", "c.example"],
                              "smime_issuers": ["ca.example"]}])
    dns.add("a.example", "CAA", b"\0\x09issuemailother-ca.example")
    dns.add("b.example", "CAA", b"\0\x09issuemailca.example")
    found = check(conf, 1)
    assert_each_told_once(found["errors"], "CAA of mail.a.example shuts out ca.example")
    assert "CAA admits the smime_issuers of 2 domains" in found["passed"]
    dns.fail("a.example", "servfail")
    assert_each_told_once(check(conf, 75)["errors"], "cannot look up CAA")
