"""The metrics listener, read by Prometheus's own parser."""
import http.client
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from rig import mail, paths
from rig.keys import Key
from rig.process import free_port, wait_until

ALICE = "alice@customer.example"


class Site:
    def __init__(self, relayflowd, **settings):
        self.port = free_port()
        self.daemon = relayflowd(metrics=f"inet:{self.port}@127.0.0.1", **settings)
        self.daemon.wait_for("ready on")

    def get(self, path, method="GET"):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def families(self):
        return list(text_string_to_metric_families(self.get("/metrics")[1]))

    def total(self, name, **labels):
        values = [sample.value for family in self.families() for sample in family.samples
                  if sample.name == f"relayflow_{name}" and labels.items() <= sample.labels.items()]
        assert values, f"no {name} with {labels}"
        return sum(values)

    def reaches(self, value, name, **labels):
        wait_until(lambda: self.total(name, **labels) == value, f"{name} {labels} to be {value}")


def test_counts_follow_the_mail_and_name_nobody(relayflowd, judge):
    site = Site(relayflowd, policies=[{"login": ALICE, "limit": "2/1h"}])
    series = len(site.get("/metrics")[1].splitlines())
    for _ in range(3):
        site.daemon.send(mail.message(), login=ALICE)
    site.daemon.send(judge.sign(mail.message(), Key("esp.example"), {"rfid": "theirs"}))
    site.reaches(4, "finish_seconds_count")
    assert site.total("messages_total", action="sign", flow="auth") == 2
    assert site.total("messages_total", action="defer", flow="auth") == 1
    assert site.total("messages_total", action="verify", flow="none") == 1
    assert site.total("results_total", method="dkim", result="pass") == 1
    assert site.total("policy_verdicts_total", action="defer", dry_run="false") == 1
    assert site.total("finish_seconds_bucket", le="+Inf") == 4
    assert site.total("limit_counters") == 1
    site.reaches(0, "connections")
    page = site.get("/metrics")[1]
    assert len(page.splitlines()) == series and not re.search("alice|example|theirs", page)


def test_a_key_that_was_not_used_is_counted(relayflowd):
    site = Site(relayflowd)
    site.daemon.send(mail.message(), login=ALICE)
    assert "key of customer.example" in site.daemon.send(mail.message(), login="bob").log["warning"]
    site.reaches(1, "key_fallbacks_total")


def test_a_failed_reload_shows(relayflowd):
    site = Site(relayflowd)
    site.daemon.config.update(no_such_setting=1)
    site.daemon.reload()
    site.reaches(0, "last_reload_successful")
    assert site.total("reloads_total", result="failure") == 1


def test_redis_shows_but_does_not_decide_health(relayflowd, redis):
    server = redis()
    site = Site(relayflowd, redis=server.url + "?timeout=10s")
    assert site.get("/healthz") == (200, "ok\nredis: up\n")
    server.kill()
    site.reaches(0, "redis_up")
    assert site.get("/healthz") == (200, "ok\nredis: down\n")
    assert site.total("redis_outages_total") == 1

    families = site.families()
    assert all(family.documentation and family.type != "unknown" for family in families)
    names = {family.name + "_total" * (family.type == "counter") for family in families}
    manual = (paths.ROOT / "docs/metrics.md").read_text()
    assert names == set(re.findall(r"(?m)^\| `(relayflow_\w+)`", manual))


def test_other_requests_and_silent_clients(relayflowd):
    site = Site(relayflowd)
    with socket.create_connection(("127.0.0.1", site.port)) as silent:
        silent.sendall(b"GET /metr")
        assert site.get("/healthz") == (200, "ok\n")
        assert site.get("/healthz", "HEAD") == (200, "")
        assert site.get("/")[0] == 404
        assert site.get("/metrics", "POST")[0] == 405


@pytest.mark.threads
def test_no_count_is_lost_between_threads(relayflowd):
    site = Site(relayflowd, default_limit="50/1h")

    def work(number):
        site.daemon.send(mail.message(), login=ALICE, log=False)
        if number % 10 == 0:
            site.daemon.reload()
        return site.get("/metrics")[0]

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(work, range(80))) == {200}
    site.reaches(80, "messages_total")
    assert site.total("messages_total", action="defer") == 30
