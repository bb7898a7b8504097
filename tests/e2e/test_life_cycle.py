"""Start-up, reload and stop."""
import grp
import os
import pwd
import re
import signal
import socket
import stat
from pathlib import Path

import pytest

from rig import command, mail
from rig.keys import Key
from rig.process import free_port, wait_until

A = "customer.example"
ALICE = "alice@customer.example"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="changing the user needs root")


def refused(conf):
    return command.run("relayflowd", "-c", conf, status=78).stderr


def selectors(result):
    return [tags["s"] for tags in mail.signatures(result.message)]


def status_of(daemon, name):
    return re.search(f"(?m)^{name}:(.*)", Path(f"/proc/{daemon.pid}/status").read_text())[1].split()


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGUSR1])
def test_reload_leaves_a_message_under_way_alone(relayflowd, judge, number):
    daemon = relayflowd()
    with daemon.connect(login=ALICE, no_reply=False) as client:
        client.begin()
        client.content(mail.message())
        daemon.config.update(keys=[Key("relay.example"), Key(A, selector="s2")])
        assert "reloaded" in daemon.reload(number)
        before = client.finish()
        after = client.send(mail.message())
    assert (selectors(before), selectors(after)) == (["s1"], ["s2"])
    judge.assert_signed(before.message)
    judge.assert_signed(after.message)


@pytest.mark.parametrize("spoil", [
    lambda conf: conf.path.write_text('domain = "a" = ;'),
    lambda conf: conf.path.write_text('@include "."\n'),
    lambda conf: conf.path.unlink(),
    lambda conf: (conf.directory / "secret").chmod(0o644),
    lambda conf: conf.update(dns={"trust_anchor": "absent"}),
    lambda conf: (conf.directory / f"s2._domainkey.{A}.pem").write_text("half a key"),
], ids=["syntax", "include", "gone", "secret", "resolver", "key"])
def test_a_failed_reload_changes_nothing(relayflowd, spoil):
    daemon = relayflowd()
    spoil(daemon.config.update(keys=[Key("relay.example"), Key(A, selector="s2")]))
    daemon.reload(expect="reload failed")
    assert selectors(daemon.send(mail.message(), login=ALICE)) == ["s1"]


def test_a_storm_of_signals_does_not_stop_it(relayflowd):
    daemon = relayflowd()
    for _ in range(2000):
        daemon.signal(signal.SIGHUP)
        daemon.signal(signal.SIGUSR1)
    assert daemon.send(mail.message(), login=ALICE).verdict == "accept"


def test_reload_tells_what_it_cannot_or_should_not_do(relayflowd):
    daemon = relayflowd()
    daemon.config.update(socket_mode="0600")
    (daemon.config.directory / "secret").write_text("ab" * 32)
    daemon.reload(expect="reloaded")
    assert "socket_mode has changed, which takes a restart" in daemon.output
    assert "and with it the identifiers" in daemon.output


@pytest.mark.release
def test_memory_is_flat_over_a_thousand_reloads(relayflowd):
    daemon = relayflowd()
    good = daemon.config.path.read_text()

    def reload(times):
        for number in range(times):
            daemon.config.path.write_text(good + ('x = "a" = ;' if number % 2 else ""))
            daemon.reload(expect="reloaded|reload failed")
            daemon.send(mail.message(), login=ALICE if number % 10 else None)
        return int(status_of(daemon, "RssAnon")[0])

    settled = reload(100)
    assert reload(1000) - settled < 512


def test_a_new_key_in_the_directory_needs_no_edit(relayflowd, config, dns, judge):
    conf = config(keys=[Key("relay.example")], key_directory="keys")
    (conf.directory / "keys" / A).mkdir(parents=True)
    daemon = relayflowd(conf)
    Key(A, selector="k7").publish(dns).write(conf.directory / "keys" / A / "k7.pem")
    (conf.directory / "keys" / A / "k7.txt").write_text("its DNS record")
    daemon.reload()
    [signature] = judge.assert_signed(daemon.send(mail.message(), login=ALICE).message)
    assert (signature["d"], signature["s"]) == (A, "k7")


def test_stop_finishes_what_is_under_way(relayflowd, judge):
    daemon = relayflowd(pid_file="run/pid")
    daemon.wait_for("ready on")
    pid_file = daemon.config.directory / "run/pid"
    assert pid_file.read_text() == f"{daemon.pid}\n"
    with daemon.connect(login=ALICE, no_reply=False) as busy, daemon.connect(login=ALICE) as idle:
        busy.begin()
        busy.content(mail.message())
        daemon.signal(signal.SIGTERM)
        wait_until(lambda: not pid_file.exists(), lambda: "the pid file to go")
        wait_until(lambda: idle.send(mail.message()).verdict == "defer", lambda: "a deferral")
        judge.assert_signed(busy.finish().message)
        daemon.wait_for("stopped")
    assert "under way" not in daemon.output
    assert not (daemon.config.directory / "milter.sock").exists()


def test_systemd_hears_each_state(relayflowd, workdir):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(workdir / "notify"))
        systemd.settimeout(30)
        daemon = relayflowd(env={"NOTIFY_SOCKET": str(workdir / "notify")})
        daemon.reload()
        daemon.stop()
        heard = [systemd.recv(200).split()[0] for _ in range(4)]
    assert heard == [b"READY=1", b"RELOADING=1", b"READY=1", b"STOPPING=1"]


def test_sockets_in_the_way(relayflowd, config):
    daemon = relayflowd()
    assert "another process is listening" in refused(daemon.config)
    daemon.kill()
    assert (daemon.config.directory / "milter.sock").is_socket()
    assert daemon.start().send(mail.message(), login=ALICE).verdict == "accept"

    conf = config()
    (conf.directory / "milter.sock").write_text("precious")
    assert "is not a socket" in refused(conf)
    assert (conf.directory / "milter.sock").read_text() == "precious"
    assert "Address already in use" in refused(
        relayflowd(socket=f"inet:{free_port()}@127.0.0.1").config)


@as_root
def test_service_user(relayflowd, config):
    nobody = pwd.getpwnam("nobody")
    conf = config(user="nobody", socket_group="mail", socket_mode="0620")
    assert f"user nobody may not read {conf.directory}/secret" in refused(conf)
    for file in conf.directory.iterdir():
        os.chown(file, nobody.pw_uid, -1)
    daemon = relayflowd(conf)
    assert daemon.send(mail.message(), login=ALICE).verdict == "accept"
    assert status_of(daemon, "Uid") == [str(nobody.pw_uid)] * 4
    assert "0" not in status_of(daemon, "Gid") + status_of(daemon, "Groups")
    found = (conf.directory / "milter.sock").stat()
    assert (found.st_uid, found.st_gid, stat.S_IMODE(found.st_mode)) == (
        nobody.pw_uid, grp.getgrnam("mail").gr_gid, 0o620)


@as_root
def test_the_closed_directory_is_named(config):
    conf = config(user="nobody",
                  keys=[{"domain": "relay.example", "selector": "s1", "file": "a/b/key.pem"}])
    closed = conf.directory / "a"
    (closed / "b").mkdir(parents=True)
    Key("relay.example").write(closed / "b/key.pem")
    closed.chmod(0o700)
    error = refused(conf)
    assert f"may not enter the directory {closed} (owner root, mode 0700)" in error
    assert f"chmod g+x {closed}" in error


@as_root
def test_no_advice_takes_a_file_from_the_group_that_uses_it(config):
    conf = config(user="nobody")
    (conf.directory / "secret").chmod(0o640)
    os.chown(conf.directory / "secret", 0, grp.getgrnam("mail").gr_gid)
    [error] = [line for line in refused(conf).splitlines() if "/secret" in line]
    assert ("mode 0640); fix: use sudo, or add nobody to the group mail, or grant only this: "
            "setfacl -m u:nobody:r /") in error
