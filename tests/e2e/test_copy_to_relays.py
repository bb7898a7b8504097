"""contrib/sync/copy-to-relays, with the real rsync. Another relay is a folder that a mount
namespace puts in the place of ours."""
import os
import shutil

import pytest

from conftest import unavailable
from rig import mail, paths
from rig.databases import SQLite
from rig.packages import unpacked
from rig.sync import Relay, script

SSH = """#!/bin/sh
while [ "${{1#mx}}" = "$1" ]; do shift; done
export HOST="$1"
shift
exec unshare --mount sh -c "mount --bind {hosts}/$HOST {ours} && $*"
"""


@pytest.fixture
def fleet(config, subdir, monkeypatch):
    if os.geteuid() != 0:
        unavailable("a mount namespace needs root")
    database = SQLite(subdir("sqlite"))
    database.run("CREATE TABLE d (domain); INSERT INTO d VALUES ('shop.example');")
    relay = Relay(config, {**database.setting(database.directory.parent), "make_keys": True,
                           "query": "SELECT domain FROM d", "reload_command": "copy-to-relays"},
                  publish=True, key_directory="our keys", customers_file="table.csv")
    shutil.copy(paths.ROOT / "contrib/sync/copy-to-relays", relay.directory)
    (relay.directory / "relays").write_text("# the others\nmx2\r\n\r\nmx3")
    relay.hosts, tools = subdir("hosts"), subdir("tools")
    tools.mkdir()
    for host in "mx2", "mx3":
        shutil.copytree(relay.directory, relay.hosts / host)
    script(tools / "ssh", SSH.format(hosts=relay.hosts, ours=relay.directory))
    script(tools / "systemctl", f'#!/bin/sh\necho "${{HOST-here}}" >>{relay.hosts}/reloaded\n')
    (tools / "relayflow").symlink_to(paths.binary("relayflow"))
    (tools / "rsync").symlink_to(unpacked("rsync") / "usr/bin/rsync")
    monkeypatch.setenv("PATH", f"{tools}:{os.environ['PATH']}")
    return relay


def reloaded(relay):
    path = relay.hosts / "reloaded"
    hosts = path.read_text().split()
    path.unlink()
    return set(hosts)


def test_every_relay_gets_the_keys_and_customers_under_their_own_names(fleet):
    fleet.settle()
    assert reloaded(fleet) == {"here", "mx2", "mx3"}
    for host in "mx2", "mx3":
        there = fleet.hosts / host
        assert (there / "table.csv").read_text() == (fleet.directory / "table.csv").read_text()
        signed = fleet.cli("-c", there / "relayflow.conf", "sign", "--login", "a@shop.example",
                           stdin=mail.message(sender="a@shop.example"))
        assert [tags["d"] for tags in mail.signatures(signed.raw)] == ["shop.example"]


def test_a_relay_that_is_down_or_would_not_load_fails_the_run(fleet):
    (fleet.hosts / "mx2").rename(fleet.hosts / "down")
    assert "mx2 is not up to date" in fleet.sync(status=69).stderr
    assert reloaded(fleet) == {"here", "mx3"}

    (fleet.hosts / "down").rename(fleet.hosts / "mx2")
    (fleet.hosts / "mx3/relayflow.conf").write_text("domain = ;")
    assert "mx3 is not up to date" in fleet.sync(status=69).stderr
    assert reloaded(fleet) == {"here", "mx2"}
