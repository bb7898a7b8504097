"""`relayflow queue` and `block --hold`, on the queues of real MTAs."""
import pytest

from rig import mail
from rig.config import rfid
from rig.process import free_port, wait_until
from rig.sink import Sink
from rig.snippets import snippet

both = pytest.mark.parametrize("name", ["postfix", "sendmail"])

ALICE, BOB = "alice@customer.example", "b+ob@customer.example"
ALICE_RFID = rfid("customer.example", "auth", ALICE)
SLOW = "slow@receiver.example"


@pytest.fixture
def relay(site, sink, cli):
    """An MTA that cannot deliver to SLOW, and the tool as it runs on that machine."""
    def start(name, settings=None, **options):
        daemon, mta = site(name, settings, **options)
        sink.busy.add(SLOW)
        return mta, lambda *args, status=0: cli(*args, config=daemon.config, status=status,
                                                wrapper=mta.sandbox.command())
    return start


def enqueue(mta, login, subject, headers=(), **options):
    sent = mta.send(mail.message(subject=subject, headers=headers), login=login, rcpt=SLOW,
                    **options)
    mta.wait_for(f"{sent.queue_id}: to=.*[Dd]eferred")
    return sent.queue_id


def subjects(tool, *flow):
    return sorted((m["subject"], m["held"])
                  for m in tool("queue", "--json", *flow).json["messages"])


@both
def test_hold_release_and_delete_touch_only_that_flow(relay, sink, name):
    mta, tool = relay(name)
    first = enqueue(mta, ALICE, "one")
    enqueue(mta, "Alice@Customer.Example", "two \x1b[2J", sender="other@elsewhere.example")
    enqueue(mta, BOB, "forged", [f"DKIM-Signature: v=1; d=customer.example; rfid={ALICE_RFID}"])

    listed = tool("queue", ALICE).stdout
    assert f"{first} " in listed and f"<{ALICE}> to <{SLOW}>: one\n" in listed
    assert "\x1b" not in listed and listed.endswith("2 messages queued, 0 held\n")
    assert subjects(tool, ALICE_RFID) == subjects(tool, ALICE)
    assert len(subjects(tool, "--customer", "customer.example")) == 3
    assert "2 messages still queued" in tool("block", ALICE).stdout
    wait_until(lambda: tool("block", ALICE, "--hold", status=None).returncode == 0)
    assert tool("block", ALICE, "--json").json["held"] == 2
    assert subjects(tool, BOB) == [("forged", False)]

    wait_until(lambda: tool("queue", BOB, "--delete", status=None).returncode == 0)
    sink.busy.clear()
    assert tool("queue", ALICE, "--release").stdout == f"released 2 messages of login {ALICE}\n"
    wait_until(lambda: not subjects(tool, "--customer", "customer.example"))
    assert sorted(mail.values(m.data, "Subject")[0][:3] for m in sink.messages) == ["one", "two"]
    wait_until(lambda: not list(mta.directory.glob("spool/mqueue/?f*")))


def test_logins_that_share_an_identifier_are_kept_apart(relay):
    mta, tool = relay("postfix", {"local_token": "none"})
    enqueue(mta, ALICE, "hers")
    enqueue(mta, BOB, "his")
    assert subjects(tool, BOB) == [("his", False)]
    assert "name the identifier" in tool("queue", BOB).stderr


@both
def test_a_quarantine_block_holds_new_mail(relay, sink, name):
    mta, tool = relay(name)
    assert "quarantined" in tool("block", ALICE, "--quarantine").stdout
    assert mta.send(mail.message(), login=ALICE).code == 250
    wait_until(lambda: subjects(tool, ALICE) == [("Lunch", True)])
    assert not sink.messages
    tool("queue", ALICE, "--release")
    assert mail.signatures(sink.next().data)[0]["rfid"] == ALICE_RFID


def test_mail_is_found_behind_a_content_filter(relay, started):
    scanner, back = started(Sink()), free_port()
    mta, tool = relay("postfix",
                      master=snippet("postfix/content-filter.master.cf", {"10025": back}),
                      main=snippet("postfix/content-filter.main.cf",
                                   {":10024": f":{scanner.port}"}))
    mta.send(mail.message(), login=ALICE, rcpt=SLOW)
    scanned = b"DKIM-Signature: v=1; d=filter.example\r\n" + scanner.next().data
    second = mta.send(scanned, client="127.0.0.1", port=back, rcpt=SLOW).queue_id
    wait_until(lambda: [second] == [m["queue_id"]
                                    for m in tool("queue", "--json", ALICE).json["messages"]])


def test_a_full_quarantine_defers(relayflowd, cli):
    daemon = relayflowd()
    cli("block", ALICE, "--quarantine", config=daemon.config, status=0)
    with daemon.connect(login=ALICE) as client:
        for body in ["x" * 98 + "\r\n"] * 995 + [("x" * 98 + "\r\n") * 2500] * 2:
            last = client.send(mail.message(body=body))
    assert "quarantine is full" in daemon.log_of(last.queue_id)["reason"]
    assert [line["action"] for line in daemon.log] == ["quarantine"] * 996 + ["defer"]


@pytest.mark.parametrize("args, status, said", [
    (["queue"], 64, "name one flow"),
    (["queue", ALICE, "--hold", "--delete"], 64, "only one of"),
    (["queue", "esp.example/abc"], 69, "this relay's own flows"),
    (["block", ALICE, "--defer", "--quarantine"], 64, "not both"),
    (["block", "esp.example/abc", "--hold"], 69, "blocked, but nothing is held"),
])
def test_errors(cli, config, args, status, said):
    assert said in cli(*args, config=config(), status=status).stderr
