"""`relayflow block` and `unblock` on one daemon, without Redis."""
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig import mail
from rig.config import rfid, token
from rig.keys import Key
from rig.process import wait_until

ALICE, BOB, CARL = "alice@customer.example", "bob@customer.example", "carl@else.example"
CUSTOMERS = [{"domain": "customer.example", "domains": ["brand.example"], "logins": ["dave"]}]


def refused(daemon):
    return [login for login in (ALICE, BOB, CARL)
            if daemon.send(mail.message(), login=login).verdict != "accept"]


def listed(cli, conf):
    blocks = cli("block", "--json", config=conf, status=0).json["blocks"]
    return [f"{block['kind']} {block['name']}" for block in blocks]


def test_each_way_to_name_a_flow_of_ours(relayflowd, cli):
    daemon = relayflowd(customers=CUSTOMERS, dry_run=True,
                        policies=[{"login": ALICE, "action": "accept"}])
    for words, stopped in [
        (["Alice@Customer.Example"], [ALICE]),
        (["--login", BOB], [BOB]),
        (["customer.example"], [ALICE, BOB]),
        (["--customer", "Else.Example."], [CARL]),
        ([rfid("customer.example", "auth", ALICE)], [ALICE]),
        (["--rfid", token("domain", "customer.example")], [ALICE, BOB]),
        (["--signer", "customer.example"], []),
    ]:
        cli("block", *words, config=daemon.config, status=0)
        assert refused(daemon) == stopped
        cli("unblock", *words, config=daemon.config, status=0)
        assert refused(daemon) == []
    cli("unblock", ALICE, config=daemon.config, status=1)


def test_each_way_to_name_another_relays_flow(relayflowd, cli, judge):
    daemon = relayflowd()
    flows = [("esp.example", "t.a"), ("esp.example", "t.b"), ("esp.example", "u"),
             ("other.example", "t.a")]
    messages = [judge.sign(mail.message(), Key(d), {"rfid": name}) for d, name in flows]
    for words, count in [(["esp.example/t.a"], 1), (["--signer", "esp.example", "--rfid", "t"], 2),
                         (["--signer", "ESP.example"], 3)]:
        cli("block", *words, config=daemon.config, status=0)
        assert [daemon.send(m).verdict for m in messages] == (
            ["reject"] * count + ["accept"] * (4 - count))
        cli("unblock", *words, config=daemon.config, status=0)


def test_a_block_outlasts_a_restart_and_spends_nothing(relayflowd, cli):
    daemon = relayflowd(default_limit="1/1h")
    cli("block", ALICE, "--defer", "--note", "private", config=daemon.config, status=0)
    daemon.stop()
    daemon.start()
    result = daemon.send(mail.message(), login=ALICE)
    assert result.verdict == "defer" and f"block on login {ALICE}" in result.log["reason"]
    assert result.reply.endswith(f"flow rfid={rfid('customer.example', 'auth', ALICE)} is blocked")
    cli("unblock", ALICE, config=daemon.config, status=0)
    assert refused(daemon) == []


def test_a_block_ends_by_itself(relayflowd, cli):
    daemon = relayflowd()
    cli("block", BOB, "--for", "1h", config=daemon.config, status=0)
    cli("block", ALICE, "--for", "1s", config=daemon.config, status=0)
    wait_until(lambda: refused(daemon) == [BOB], "the end of the block")
    assert listed(cli, daemon.config) == [f"login {BOB}"]


def test_a_file_edited_by_hand(relayflowd, cli):
    daemon = relayflowd()
    path = daemon.config.directory / "blocks"
    path.write_text(f"# ours\r\nlogn {BOB}\r\n\r\nlogin {ALICE.upper()}", encoding="utf-16")
    path.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(path, 1, 1)
    before = path.stat()
    assert refused(daemon) == [ALICE]
    assert daemon.output.count("blocks:2 is ignored") == 1
    cli("block", CARL, config=daemon.config, status=0)
    assert refused(daemon) == [ALICE, CARL]
    assert path.read_text().startswith("# ours\nlogn ")
    assert (path.stat().st_mode, path.stat().st_gid) == (before.st_mode, before.st_gid)

    path.unlink()
    path.mkdir()
    assert refused(daemon) == [ALICE, CARL]
    assert daemon.output.count("the blocks stay as they were") == 1
    path.rmdir()
    assert refused(daemon) == []


def test_a_pasted_name_holds_or_is_reported(relayflowd, cli):
    daemon = relayflowd(customers=CUSTOMERS)
    path = daemon.config.directory / "blocks"
    alice = rfid("customer.example", "auth", ALICE)
    for kind, name in [("login", f"<{ALICE}>"), ("login", f'"Smith, Alice" <{ALICE.title()}>,'),
                       ("login", f"mailto:{ALICE}"), ("login", f"\u201c{ALICE}\u201d.\u00a0"),
                       ("rfid", f"rfid={alice};"), ("rfid", alice.partition(".")[2])]:
        path.write_text(f"{kind} {name} until=2100-01-01 # pasted\n")
        assert refused(daemon) == [ALICE]
        cli("unblock", name, config=daemon.config, status=0)
        assert refused(daemon) == []
        assert cli("block", f"--{kind}", name, config=daemon.config, status=0).stderr == ""
        assert refused(daemon) == [ALICE]

    path.write_text(f"login {ALICE}, {BOB}\nlogin *@customer.example\ncustomer brand.example\n")
    assert refused(daemon) == [] and "is not one login; line 2 is ignored too" in daemon.output
    assert "customer brand.example stops nothing" in cli("block", config=daemon.config).stderr
    assert "letter for letter" in cli("block", "--login", "a, b", config=daemon.config).stderr
    assert "login a, b" in listed(cli, daemon.config)


def test_blocks_made_together_all_stay(cli, config):
    conf = config()
    logins = [f"user{n}@customer.example" for n in range(8)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda login: cli("block", login, config=conf, status=0), logins))
    assert listed(cli, conf) == [f"login {login}" for login in logins]


def test_a_name_cannot_add_a_line_or_steer_the_terminal(cli, config):
    conf = config()
    shown = cli("block", "--login", "a\nlogin b\x1b[2j", config=conf, status=0).stdout
    assert shown.count("\n") == 1 and "\x1b" not in shown
    assert listed(cli, conf) == ["login a\nlogin b\x1b[2j"]


@pytest.mark.parametrize("words, complaint", [
    (["esp.example"], "--signer"),
    (["brand.example"], "belongs to the customer customer.example"),
    (["dave@MX.relay.example"], "name this login dave, with --login"),
    ([f"<{ALICE}"], "say what"),
    ([f"{ALICE},{BOB}"], "say what"),
    (["@customer.example"], "--customer"),
    (["*@customer.example"], "--customer"),
    (["--rfid", "theirs"], "name its signer"),
    ([ALICE, "--login", BOB], "one flow"),
    (["--login", ALICE, "--login", BOB], "one flow"),
    ([ALICE, "--for", "2"], "2h"),
    ([ALICE, "--until", "2001-01-01"], "time to come"),
    (["--for", "2h"], "name a flow"),
])
def test_a_doubtful_command_blocks_nothing(cli, config, words, complaint):
    conf = config(customers=CUSTOMERS, default_realms=["mx.relay.example"])
    assert complaint in cli("block", *words, config=conf, status=64).stderr
    assert not (conf.directory / "blocks").exists()


def test_a_block_that_may_stop_less_than_was_meant_says_so(cli, config):
    conf = config(customers=CUSTOMERS)
    for words, warning in [(["--customer", "custmer.example"], "only logins that end in"),
                           (["--signer", "brand.example"], "arrives signed"),
                           (["relay.example/t.a"], "arrives signed")]:
        assert warning in cli("block", *words, config=conf, status=0).stderr
    for words in (["customer.example"], ["--signer", "esp.example"], ["-" + "A" * 15], [CARL]):
        assert cli("block", *words, config=conf, status=0).stderr == ""
