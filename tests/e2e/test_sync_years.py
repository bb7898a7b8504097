"""`relayflow sync` over years, and on a large relay. `pytest -s` prints what was measured."""
import collections
import functools
import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from rig import mail, paths, preload
from rig.databases import SQLite
from rig.dns_server import DnsServer
from rig.judges import Judge
from rig.keys import Key
from rig.knot import Knot
from rig.process import environment, free_port, wait_until
from rig.sync import Relay, day

pytestmark = pytest.mark.release
DAYS, DAYS_UNDER_WAY = 3 * 365 + 1, 5
ZONE = "dkim.relay.example"
OUTAGES = ["servfail", "stale", "primary", "database", "timer"]


class Recursor(DnsServer):
    """Answers with the primary's TXT records, through these CNAMEs."""

    def __init__(self, primary, cnames):
        super().__init__()
        self.primary, self.cnames = primary, cnames
        for alias, target in cnames.items():
            self.set(alias, "CNAME", target + ".")

    def _resolve(self, reply, name, rtype):
        target = self.cnames.get(name, name)
        self.remove(target)
        if text := self.primary.txt(target):
            self.set(target, "TXT", text.decode())
        return super()._resolve(reply, name, rtype)

    def judge(self):
        """For one moment: it asks the primary once for each name."""
        return Judge(SimpleNamespace(txt=functools.cache(
            lambda name: self.primary.txt(self.cnames.get(name.rstrip("."), name)))))


class Years:
    """A daemon signs each day for three domains: the relay's, which starts with a key of the
    operator's; one in a zone on the primary; and one whose DNS is elsewhere."""

    def __init__(self, relay, daemon, world, database, killer):
        self.relay, self.daemon, self.world, self.database = relay, daemon, world, database
        self.killer = killer
        self.primary, self.closed = relay.settings["update_server"], f"127.0.0.1@{free_port()}"
        self.under_way = collections.deque()
        self.selectors = collections.defaultdict(list)
        self.counts = collections.Counter()

    def run(self, today, outage, kill=""):
        """False if it was killed."""
        resolver = ["--dns", self.relay.dns.address] if outage in ("servfail", "stale") else []
        reloads = self.reloads()
        done = subprocess.run(
            [paths.binary("relayflow"), "-c", self.relay.config, "sync", "--at", day(today),
             *resolver], capture_output=True, text=True,
            env=environment({"LD_PRELOAD": self.killer, "KILL_AT_STEP": kill}))
        assert done.returncode in (0, 75, -signal.SIGKILL), done.stdout + done.stderr
        if "reloaded relayflowd" in done.stdout:
            wait_until(lambda: self.reloads() > reloads)
        return done.returncode >= 0

    def reloads(self):
        with open(self.daemon.output_path, "rb") as log:
            return log.read().count(b"reloaded")

    def sync(self, today, outage, chance):
        """Killed before and after each step. The daemon may be reloaded at any such moment."""
        self.relay.dns.fail("*", "servfail" if outage == "servfail" else None)
        self.relay.set(update_server=self.closed if outage == "primary" else self.primary,
                       database=f"sqlite:{self.database.path}" + "-gone" * (outage == "database"))
        for _ in range(100):
            if self.run(today, outage, "before"):
                return
            self.counts["kills"] += 1 + (not self.run(today, outage, "after"))
            if chance.random() < 0.3:
                assert "reloaded" in self.daemon.reload()
                self.send(today)
        pytest.fail("the runs make no progress")

    def send(self, today):
        judge = self.world.judge()
        for domain in ("relay.example", "shop.example", "far.example"):
            message = self.daemon.send(mail.message(sender=f"a@{domain}"), login=f"a@{domain}",
                                       log=False).message
            own = [tags["s"] for tags in mail.signatures(message) if tags["d"] == domain]
            assert own or not self.selectors[domain], f"{domain} lost its key on {day(today)}"
            if len(own) == 1 and own != self.selectors[domain][-1:]:
                self.selectors[domain] += own
                judge.assert_signed(message)
            assert set(judge.dkimpy(message)) == {True}, f"{domain} on {day(today)}"
            self.under_way.append((today, message))

    def deliver(self, today):
        judge = self.world.judge()
        while self.under_way and self.under_way[0][0] + DAYS_UNDER_WAY <= today:
            sent, message = self.under_way.popleft()
            assert set(verdicts := judge.dkimpy(message)) == {True}, f"sent on {day(sent)}"
            self.counts["signatures"] += len(verdicts)


def test_three_years_of_failures(config, relayflowd, started, subdir, workdir):
    chance = random.Random(int(os.environ.get("RELAYFLOW_SEED", 1)))
    killer = preload.build("kill_at_step", workdir)
    record = Key("relay.example").record
    knot = started(Knot(subdir("knot"), {
        "relay.example": f's1._domainkey TXT "{record[:200]}" "{record[200:]}"',
        "shop.example": ""}))
    resolver = started(Recursor(knot, {f"{s}._domainkey.far.example": f"{s}.far.example.{ZONE}"
                                       for s in ("rf1", "rf2")}))
    database = SQLite(subdir("sqlite"))
    database.run("CREATE TABLE d (domain); INSERT INTO d VALUES ('shop.example'), ('far.example');")
    relay = Relay(config, {**knot.settings(workdir), **database.setting(workdir),
                           "query": "SELECT domain FROM d", "make_keys": True, "adopt_keys": True,
                           "rotate_every": "180d", "cname_zone": ZONE},
                  customers_file="customers.csv")
    (relay.directory / "keys").mkdir()
    (relay.directory / "customers.csv").write_text("domain\n")
    relay.config.update(dns={"servers": [resolver.address]})
    years = Years(relay, relayflowd(relay.config), resolver, database, killer)

    outage, until = None, 0
    for today in range(DAYS):
        if today >= until:
            outage = chance.choice(OUTAGES) if today and not outage else None
            until = today + chance.randint(1, 20)
        if outage != "timer" and (today == 0 or chance.random() < 0.4):
            years.sync(today, outage, chance)
        years.counts[outage or "fair"] += 1
        years.send(today)
        years.deliver(today)
    print(f"\n{dict(years.counts)}\n{dict(years.selectors)}")
    assert all(len(selectors) >= 5 for selectors in years.selectors.values())
    assert set(years.selectors["far.example"]) == {"rf1", "rf2"} and years.counts["kills"] > 200
    for domain in ("relay.example", "shop.example"):
        assert not any(knot.txt(f"{s}._domainkey.{domain}") for s in years.selectors[domain][:-2])


def test_a_run_that_changes_nothing_on_a_large_relay(config, subdir):
    """Each customer has a key of sync's. They are links to one, as are their states."""
    customers = 100_000
    database = SQLite(subdir("sqlite"))
    database.run("CREATE TABLE d (domain, login, forward);"
                 "INSERT INTO d VALUES ('c0.example', 'user0', 'info@c0.example');")
    relay = Relay(config, {**database.setting(None), "query": "SELECT * FROM d", "make_keys": True,
                           "rotate_every": "180d"}, publish=True, customers_file="customers.csv")
    relay.settle()
    files = list((relay.directory / "keys/c0.example").iterdir())
    for n in range(1, customers):
        folder = f"{relay.directory}/keys/c{n}.example"
        os.mkdir(folder)
        if n % 50_000 == 1:  # ext4 allows a file 65,000 links
            files = [Path(shutil.copy(file, folder)) for file in files]
            continue
        for file in files:
            os.link(file, f"{folder}/{file.name}")
    database.run(f"""WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c
        WHERE n + 1 < {customers}) INSERT INTO d
        SELECT 'c' || n || '.example', 'user' || n, 'info@c' || n || '.example' FROM c;""")
    assert len(relay.sync(on=1).stdout.splitlines()) == customers

    relay.set(reload_command="/bin/false")
    queries, written = relay.dns.count(), (relay.directory / "customers.csv").stat().st_mtime_ns
    start, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
    assert relay.sync(on=2).stdout == ""
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"\n{time.monotonic() - start:.1f} s ({sum(after[:2]) - sum(before[:2]):.1f} s of CPU)")
    assert relay.dns.count() == queries and len(relay.calls) == 1
    assert (relay.directory / "customers.csv").stat().st_mtime_ns == written
