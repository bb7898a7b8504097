"""The user flow: each Unix user that runs sendmail(1) has its own key, name and limit."""
import pwd

import pytest

from rig import mail
from rig.config import rfid
from rig.keys import Key

A, B = "customer.example", "other.example"
FIELD = "X-Relayflow-User"
WEB = pwd.getpwnam("www-data")
NOBODY = pwd.getpwnam("nobody")
NAMELESS = 54321
SETTINGS = {"pickup_services": ["PICKUP"], "keys": [Key("relay.example"), Key(A), Key(B)],
            "customers": [{"domain": A, "users": ["www-data"]},
                          {"domain": B, "users": [str(NAMELESS)], "trust": ["dkim"]}]}


@pytest.fixture
def daemon(relayflowd):
    return relayflowd(**SETTINGS)


def pickup(daemon, uid, message=None):
    first = f"{FIELD}: {uid}\r\n".encode()
    return daemon.send(first + (message or mail.message()), client=None, daemon_name="PICKUP")


@pytest.mark.parametrize("uid, author, key, name", [
    (WEB.pw_uid, A, A, rfid(A, "user", "www-data")),
    (WEB.pw_uid, B, "relay.example", rfid(A, "user", "www-data")),
    (NAMELESS, B, B, rfid(B, "user", str(NAMELESS))),
    (NOBODY.pw_uid, A, "relay.example", rfid("", "user", "nobody")),
    (0, "relay.example", "relay.example", rfid("", "local"))])
def test_key_and_name(daemon, judge, cli, uid, author, key, name):
    result = pickup(daemon, uid, mail.message(f"shop@{author}"))
    [signature] = judge.assert_signed(result.message)
    assert (signature["d"], signature["rfid"]) == (key, name)
    assert FIELD not in mail.names(result.message)
    explained = cli("explain", "--json", "--user", uid, "--from", author, config=daemon.config).json
    assert (explained["signatures"][0]["domain"], explained["rfid"]) == (key, name)
    assert cli("id", "--user", uid, config=daemon.config).stdout.strip() == name


def test_no_header_gives_another_name(daemon):
    forged = [f"{FIELD}: 0", f"{FIELD.lower()}: {NAMELESS}",
              "Received: by mx.relay.example (Postfix, from userid 0) id 1",
              f"Authentication-Results: relay.example; dkim=pass header.d={B}"]
    result = pickup(daemon, WEB.pw_uid, mail.message(headers=forged))
    assert (result.log["d"], result.log["rfid"]) == (A, rfid(A, "user", "www-data"))
    assert b"x-relayflow-user" not in result.message.lower() and b"dkim=pass" not in result.message


@pytest.mark.parametrize("session, flow", [({"client": None}, "local"), ({}, "none"),
                                           ({"daemon_name": "PICKUP"}, "none"),
                                           ({"login": f"alice@{A}"}, "auth")])
def test_the_field_counts_from_no_other_service_and_always_goes(daemon, session, flow):
    result = daemon.send(f"{FIELD}: {WEB.pw_uid}\r\n".encode() + mail.message(), **session)
    assert result.log["flow"] == flow and FIELD not in mail.names(result.message)


def test_the_field_goes_from_mail_that_is_signed_already(daemon):
    once = daemon.send(mail.message(), login=f"alice@{A}").message
    assert pickup(daemon, 0, once).message == once


@pytest.mark.parametrize("start", ["", f"{FIELD}: root\r\n", f"X: y\r\n{FIELD}: 0\r\n"])
def test_mail_without_the_field_is_deferred(relayflowd, start):
    result = relayflowd(**SETTINGS, on_error="accept").send(
        start.encode() + mail.message(), client=None, daemon_name="PICKUP")
    assert result.verdict == "defer" and "header_checks" in result.log["reason"]


def test_each_user_has_its_own_limit(relayflowd):
    daemon = relayflowd(**SETTINGS, default_limit="1/1h",
                        policies=[{"user": str(WEB.pw_uid), "limit": "2/1h"}])
    for uid, allowed in (WEB.pw_uid, 2), (NOBODY.pw_uid, 1), (NAMELESS, 1), (0, 3):
        assert [pickup(daemon, uid).verdict for _ in range(3)].count("accept") == allowed


@pytest.mark.parametrize("target", [["--user", "www-data"], ["--user", WEB.pw_uid], ["www-data"],
                                    [rfid(A, "user", "www-data")]])
def test_a_block_stops_one_user(daemon, cli, target):
    cli("block", *target, config=daemon.config, status=0)
    assert [pickup(daemon, uid).verdict for uid in (WEB.pw_uid, NAMELESS, 0)] == [
        "reject", "accept", "accept"]
    cli("unblock", *target, config=daemon.config, status=0)
    assert pickup(daemon, WEB.pw_uid).verdict == "accept"


def test_blocking_the_local_flow_takes_force(daemon, cli):
    assert "trusted_users" in cli("block", "--user", "root", config=daemon.config, status=64).stderr
    assert "bounces" in cli("block", rfid("", "local"), config=daemon.config, status=64).stderr
    assert pickup(daemon, 0).verdict == "accept"
    cli("block", rfid("", "local"), "--force", config=daemon.config, status=0)
    assert pickup(daemon, 0).verdict == "reject"


def test_send_acts_as_a_pickup_service(daemon, cli):
    sent = cli("send", "--user", "www-data", stdin=mail.message(), config=daemon.config, status=0)
    assert mail.signatures(sent.raw)[0]["rfid"] == rfid(A, "user", "www-data")


def test_users_in_the_table(cli, config, workdir):
    (workdir / "t.csv").write_text(f"domain,user,userid\n{A},web1,7\n{B},web2,8\n{B},web1,8\n")
    table = {"customers_file": str(workdir / "t.csv")}
    found = cli("id", "--user", "web2", config=config(**table), status=0)
    assert found.stdout.strip() == rfid(B, "user", "web2")
    refused = cli("id", "--user", "web2", config=config(**table, pickup_services=["P"]), status=78)
    assert "t.csv:4" in refused.stderr and "claims the user web1" in refused.stderr


def test_sendmail_is_local_whatever_internal_hosts_says(site):
    daemon, mta = site("postfix", {"internal_hosts": ["10.0.0.0/8"]})
    mta.submit(mail.message("cron@relay.example"))
    assert mail.signatures(mta.relay.next().data)[0]["rfid"] == rfid("", "local")
    assert not mail.signatures(mta.deliver(mail.message("cron@relay.example"), client="127.0.0.1"))
