"""`relayflow watch` as a service: growing logs, restarts, Redis, the journal, and real MTAs."""
import gzip
import itertools
import os
import random
import re
import signal
import subprocess
import time
import urllib.request

import pytest

from rig import mail, paths
from rig.process import Server, free_port, wait_until
from rig.relay_week import Flow, Week
from rig.watcher import Watcher

ALICE, BOB = "alice@customer.example", "bob@customer.example"
UNIT = (paths.ROOT / "contrib/systemd/relayflow-watch.service.in").read_text()
_seeds = itertools.count()


def hijack(login=ALICE, count=100, later=0):
    """The lines of a burst that is over by now, or else begins `later` seconds from now."""
    week = Week(next(_seeds), "sendmail")
    week.run(Flow(login), time.time() + (later or -count - 60), count, 0.5, unknown=0.6)
    return week.text()


def append(path, text):
    with open(path, "a") as file:
        file.write(text)


class Site:
    """A configuration whose notices go to a file, and whose queue is empty."""

    def __init__(self, conf, cli):
        self.conf, self.cli = conf, cli
        self.log, self.told = conf.directory / "mail.log", conf.directory / "told"
        self.program = conf.directory / "tell"
        self.program.write_text(f'#!/bin/sh\n{{ echo "args: $*"; cat; }} >>{self.told}\n')
        self.program.chmod(0o755)
        self.log.touch()
        self.told.touch()
        conf.update(watch={"notify": str(self.program), **conf.settings.get("watch", {})})

    def blocks(self):
        listed = self.cli("block", "--list", "--json", config=self.conf, status=0).json
        return {b["name"]: (b["action"], b["store"]) for b in listed["blocks"]}

    def notices(self, login=ALICE):
        return self.told.read_text().count(f"relayflow stopped {login}")

    def settle(self, watcher, later=0):
        """Returns once it has blocked all that the log calls for. Notices come in any order."""
        marker = f"marker{next(_seeds)}@other.example"
        append(self.log, hijack(marker, later=later))
        wait_until(lambda: self.notices(marker), lambda: watcher.output)


@pytest.fixture
def relay(config, cli):
    return lambda **settings: Site(config(**settings), cli)


@pytest.mark.threads
def test_it_blocks_logs_tells_and_counts(relay, started):
    port = free_port()
    site = relay(watch={"metrics": f"inet:{port}@127.0.0.1"})
    watcher = started(Watcher(site.conf, site.log))
    append(site.log, hijack())
    site.settle(watcher)
    wait_until(site.notices)
    assert site.blocks()[ALICE] == ("quarantine", "file")
    assert watcher.stopped.count(ALICE) == site.notices() == 1
    told = site.told.read_text()
    assert f"args: quarantine bounces {ALICE} {Flow(ALICE).rfid}\n" in told
    for words in (f"queue --login {ALICE} --release", f"queue --login {ALICE} --delete",
                  f"unblock --login {ALICE}", "recipients refused its mail"):
        assert words in told
    page = urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics").read().decode()
    assert 'relayflow_watch_actions_total{signal="bounces",action="quarantine"} 2\n' in page
    manual = (paths.ROOT / "docs/watch.md").read_text()
    assert (set(re.findall(r"# TYPE (\w+)", page))
            == set(re.findall(r"(?m)^\| `(relayflow_watch_\w+)` \|", manual)))
    assert watcher.stop() == 0
    report = site.cli("report", "--log", site.log, watcher.output_path, status=0).stdout
    assert re.search(f"quarantine .*{ALICE}|{ALICE}.* quarantine", report)


def test_a_login_cannot_steer_the_operators_shell(relay, started):
    site, login = relay(), "-a';$(touch${IFS}x)`id`@customer.example"
    watcher = started(Watcher(site.conf, site.log))
    append(site.log, hijack(login))
    site.settle(watcher)
    command = wait_until(
        lambda: re.search(r"relayflow (.* unblock .*touch.*)\n", site.told.read_text()))[1]
    subprocess.run(["bash", "-c", f"{paths.binary('relayflow')} {command}"], check=True,
                   cwd=site.conf.directory)
    assert len(site.blocks()) == 1 and not (site.conf.directory / "x").exists()


def test_a_login_that_blocks_spell_otherwise_stays_stopped(relay, started):
    site, login = relay(), "jo\u0308rg@customer.example"
    watcher = started(Watcher(site.conf, site.log))
    for later in (0, 5):
        append(site.log, hijack(login, later=later))
        site.settle(watcher)
    assert watcher.stopped.count(login) == 1


@pytest.mark.parametrize("how", ["rename", "truncate"])
def test_rotation(relay, started, how):
    site = relay(watch={"min_bounces": 30})
    watcher = started(Watcher(site.conf, site.log))
    week = Week(1, "sendmail")
    week.run(Flow(ALICE), time.time() - 100, 30, 0.5, unknown=1)
    lines = week.text().splitlines(keepends=True)
    append(site.log, "".join(lines[:40]))
    site.settle(watcher)
    if how == "rename":
        old = site.log.rename(site.log.with_suffix(".log.1"))
        append(site.log, "".join(lines[50:-1]))
        append(old, "".join(lines[40:50]))
    else:
        site.log.write_text("x" * 300000 + "\n" + "".join(lines[40:-1]))
    site.settle(watcher)
    append(site.log, lines[-1][:70])
    time.sleep(0.3)  # to let it see half a line, if it will
    assert ALICE not in site.blocks()
    append(site.log, lines[-1][70:])
    wait_until(site.notices)


def test_a_file_that_lags_or_comes_late(relay, started):
    site, lines = relay(), hijack().splitlines(keepends=True)
    ours = site.conf.directory / "daemon.log"
    watcher = started(Watcher(site.conf, site.log, ours))
    append(site.log, "".join(line for line in lines if "relayflowd" not in line))
    site.settle(watcher)
    append(ours, "".join(line for line in lines if "relayflowd" in line))
    wait_until(site.notices)


def test_it_catches_up_but_leaves_the_past_alone(relay, started):
    site, text = relay(), hijack()
    half = text.index("\n", len(text) // 10) + 1
    site.log.with_suffix(".log.2.gz").write_bytes(
        gzip.compress((hijack(BOB, later=-2 * 86400) + text[:half]).encode()))
    site.log.with_suffix(".log.1").write_text(text[half:])
    started(Watcher(site.conf, site.log))
    wait_until(site.notices)
    assert site.blocks().keys() == {ALICE}


@pytest.mark.parametrize("while_down", [False, True])
def test_the_same_evidence_stops_it_only_once(relay, started, cli, while_down):
    site = relay()
    watcher = started(Watcher(site.conf, site.log))
    lines = hijack(count=200).splitlines(keepends=True)
    late = [line for line in lines[300:] if " to=" in line]
    append(site.log, "".join(line for line in lines if line not in late))
    site.settle(watcher)
    if while_down:
        watcher.kill()
    cli("unblock", ALICE, config=site.conf, status=0)
    append(site.log, "".join(late))
    for _ in range(2):
        if not watcher.running:
            watcher.start()
        site.settle(watcher)
        assert ALICE not in site.blocks() and site.notices() == 1
        watcher.stop()
    watcher.start()
    append(site.log, hijack(later=5))
    wait_until(lambda: site.notices() == 2)
    assert ALICE in site.blocks()


def test_killed_at_any_point_it_loses_nothing(relay, started):
    site, chance = relay(), random.Random(1)
    logins = [f"user{i}@customer.example" for i in range(12)]
    watcher = started(Watcher(site.conf, site.log, eager=True))
    for login in logins:
        append(site.log, hijack(login))
        time.sleep(chance.uniform(0, 0.7))
        watcher.kill()
        watcher.start()
    wait_until(lambda: all(map(site.notices, logins)), lambda: watcher.output)
    assert site.blocks().keys() == set(watcher.stopped) == set(logins)


def test_a_failed_notice_is_sent_after_a_restart(relay, started, cli):
    site = relay()
    site.program.chmod(0o644)
    watcher = started(Watcher(site.conf, site.log))
    assert "another relayflow watch" in cli("watch", config=site.conf, status=69).stderr
    append(site.log, hijack())
    watcher.wait_for(f"error: cannot tell of {ALICE}: .*Permission denied")
    assert ALICE in site.blocks()
    watcher.stop()
    site.program.chmod(0o755)
    watcher.start()
    wait_until(site.notices)
    watcher.stop()
    (site.conf.directory / "watch.state").write_text('{"version": 2}')
    assert "later version" in cli("watch", config=site.conf, status=69).stderr


def test_reload(relay, started):
    site = relay()
    watcher = started(Watcher(site.conf, site.log))
    site.conf.update(watch={**site.conf.settings["watch"], "exempt": [ALICE], "action": "defer"})
    watcher.signal(signal.SIGHUP)
    watcher.wait_for("reloaded")
    append(site.log, hijack())
    site.settle(watcher)
    assert list(site.blocks().values()) == [("defer", "file")]


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_it_takes_new_settings_when_the_daemon_does(relayflowd, cli, started, how):
    daemon = relayflowd()
    site = Site(daemon.config, cli)
    watcher = started(Watcher(site.conf, site.log, daemon.output_path))
    assert "reloaded" not in watcher.output
    site.conf.update(watch={**site.conf.settings["watch"], "exempt": [ALICE]})
    if how == "reload":
        daemon.reload()
    else:
        daemon.stop()
        daemon.start()
    watcher.wait_for("reloaded")
    append(site.log, hijack())
    site.settle(watcher)
    assert ALICE not in site.blocks()


def test_a_fleet_tells_once_and_outlasts_redis(relay, redis, started):
    server = redis()
    first, second = (relay(redis=server.url + "?timeout=10s") for _ in range(2))
    watchers = [started(Watcher(site.conf, site.log)) for site in (first, second)]
    append(first.log, hijack())
    wait_until(first.notices)
    append(second.log, hijack())
    second.settle(watchers[1])
    assert second.blocks()[ALICE] == ("quarantine", "redis") and not second.notices()
    server.kill()
    append(first.log, hijack(BOB))
    wait_until(lambda: first.notices(BOB))
    assert f"login {BOB} action=quarantine" in (first.conf.directory / "blocks").read_text()


@pytest.mark.skipif(os.geteuid() != 0 or not os.path.exists("/lib/systemd/systemd-journald"),
                    reason="needs root and systemd's journal")
def test_the_journal_and_a_tenant_who_writes_to_it(relay, started, workdir):
    site, directory = relay(), workdir / "run"
    directory.mkdir()
    (workdir / "id").write_text("0123456789abcdef0123456789abcdef\n")
    started(Server(["unshare", "--mount", "--net", "sh", "-ec",
                    f"mount --bind {directory} /run; mount -t tmpfs tmpfs /var/log; "
                    f"mount --bind {workdir}/id /etc/machine-id; "
                    "mount --bind /dev/null /dev/kmsg || true; exec /lib/systemd/systemd-journald"],
                   workdir / "journald.log", f"unix:{directory}/systemd/journal/stdout"))
    wait_until(lambda: list(directory.glob("log/journal/*/*.journal")))
    watcher = started(Watcher(site.conf, directory / "log/journal"))

    def write(uid, text):
        script = ("import socket, sys\ns = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)\n"
                  "for line in sys.stdin: "
                  "s.sendto(('<22>' + line.split(' ', 2)[2]).encode(), sys.argv[1])")
        subprocess.run(["/usr/bin/python3", "-c", script, directory / "systemd/journal/dev-log"],
                       input=text.encode(), user=uid, check=True)
    write(61001, hijack(BOB))
    write(0, hijack())
    wait_until(site.notices, lambda: watcher.output)
    assert site.blocks().keys() == {ALICE} and "uid 61001" in watcher.output


def test_it_holds_its_own_queue_for_another_relays_watcher(site, redis, sink, started, cli):
    daemon, mta = site("postfix", {"watch": {}, "redis": redis().url + "?timeout=10s"})
    sink.busy.add("slow@receiver.example")
    mta.send(mail.message(), login=ALICE, rcpt="slow@receiver.example")
    mta.wait_for("status=deferred")
    watcher = started(Watcher(daemon.config, daemon.output_path, mta.sandbox.log_path,
                              wrapper=mta.sandbox.command()))
    cli("block", ALICE, "--note", "watch: evidence", config=daemon.config, status=0)
    wait_until(lambda: [m["queue_name"] for m in mta.queue()] == ["hold"], lambda: watcher.output)
    assert not watcher.stopped
    watcher.kill()


@pytest.mark.parametrize("name", ["postfix", "sendmail"])
def test_from_the_first_spam_to_the_release(site, sink, started, cli, name):
    daemon, mta = site(name, {"watch": {"notify": "admin@operator.example"}})
    rights = "".join(",+" + word for word in re.findall(r"CAP_(\w+)", UNIT)).lower()
    inside = mta.sandbox.command()
    watcher = started(Watcher(
        daemon.config, daemon.output_path, mta.sandbox.log_path,
        wrapper=[*inside, "setpriv", "--no-new-privs", f"--bounding-set=-all{rights}"]))

    def tool(*args):
        return cli(*args, config=daemon.config, status=0, wrapper=inside)

    def arrived():
        return sorted(to for each in sink.messages if each.sender == ALICE
                      for to in each.recipients if "prey" not in to)

    slow = [f"slow{i}@receiver.example" for i in range(4)]
    sink.busy.update(slow)
    for login, to in zip([ALICE] * 3 + [BOB], slow):
        mta.wait_for(mta.send(mail.message(), login=login, rcpt=to).queue_id + ": to=.*eferred")
    sink.unknown.update(f"prey{i}@receiver.example" for i in range(40) if i % 5)
    with mta.smtp(login=ALICE) as session:
        for i in range(40):
            mta.transact(session, mail.message(), rcpt=f"prey{i}@receiver.example")
    [notice] = wait_until(lambda: [m.data for m in sink.messages
                                   if m.recipients == ["admin@operator.example"]],
                          lambda: watcher.output)
    assert mail.values(notice, "Subject") == [f"relayflow stopped {ALICE} (bounces)"]
    assert b"TROUBLE" not in notice and watcher.stopped == [ALICE]

    assert mta.send(mail.message(), login=ALICE, rcpt="friend@receiver.example").code == 250
    held = {m["recipient"] for m in tool("queue", ALICE, "--json").json["messages"] if m["held"]}
    assert held >= {*slow[:3], "friend@receiver.example"}
    assert [m["held"] for m in tool("queue", BOB, "--json").json["messages"]] == [False]
    assert not arrived()

    sink.busy.clear()
    tool("unblock", ALICE)
    tool("queue", ALICE, "--release")
    wait_until(lambda: not tool("queue", ALICE, "--json").json["messages"])
    assert arrived() == ["friend@receiver.example", *slow[:3]]
    assert not tool("block", "--list", "--json").json["blocks"]
    watcher.kill()
