"""The fixtures of the end-to-end tests; tests/README.md describes them."""
import contextlib
import functools
import itertools
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from rig import command, paths
from rig.ca import CA
from rig.config import Config
from rig.daemon import Daemon
from rig.dns_server import DnsServer
from rig.judges import Judge
from rig.postfix import Postfix
from rig.redis import Redis
from rig.sendmail import Sendmail
from rig.sink import Sink
from rig.snippets import with_base_snippet

os.umask(0o022)  # servers read the tests' files as other users
os.environ["RELAYFLOW_ABORT_ON_BUG"] = "1"  # or a broken invariant would only defer a message


def unavailable(reason):
    """Skips the test, except in CI, where everything must run."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def pytest_make_parametrize_id(val, argname):
    """Keeps whole messages out of test names, which must be the same in every worker."""
    return argname if isinstance(val, (bytes, str)) and len(val) > 60 else None


def pytest_itemcollected(item):
    if "mta" in item.fixturenames:
        item.add_marker("mta")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """Shows the ends of the servers' logs with a failure."""
    report = (yield).get_result()
    directory = (getattr(item, "funcargs", None) or {}).get("workdir")
    if report.failed and directory:
        for log in sorted(directory.glob("*/*.log")):
            report.sections.append((str(log), log.read_text(errors="replace")[-4000:]))


@pytest.fixture(scope="session")
def vectors():
    if not paths.VECTORS.is_dir():
        unavailable(f"no test data in {paths.VECTORS}")
    return paths.VECTORS


@pytest.fixture(scope="session")
def cli():
    return command.cli


@pytest.fixture(scope="session")
def tool():
    return lambda name, *args, **options: command.run(f"tests/tools/{name}", *args, **options)


@pytest.fixture
def workdir():
    """Unlike tmp_path, open to other users and short enough for the path of a socket."""
    directory = Path(tempfile.mkdtemp(prefix="relayflow-", dir="/tmp"))
    directory.chmod(0o755)
    yield directory
    shutil.rmtree(directory)


@pytest.fixture
def subdir(workdir):
    numbers = itertools.count(1)
    return lambda name: workdir / f"{name}{next(numbers)}"


@pytest.fixture
def dns():
    with DnsServer() as server:
        yield server


@pytest.fixture
def started(workdir, dns):
    """Starts a server, and stops it at the end of the test."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def judge(dns):
    return Judge(dns)


@pytest.fixture
def ca(workdir):
    return CA(workdir)


@pytest.fixture
def config(subdir, dns):
    return lambda **settings: Config(subdir("relayflow"), dns, **settings)


@pytest.fixture
def relayflowd(config, started):
    def start(conf=None, env=None, wrapper=(), popen=None, program="relayflowd", **settings):
        conf = conf.update(**settings) if conf and settings else conf or config(**settings)
        return started(Daemon(conf, env, wrapper, program, **(popen or {})))
    return start


@pytest.fixture
def redis(subdir, started):
    return lambda **options: started(Redis(subdir("redis"), **options))


@pytest.fixture
def sink(started):
    return started(Sink())


@pytest.fixture
def mta(subdir, started, dns, sink):
    """Starts "postfix" or "sendmail", which hands all mail to `sink` unless told otherwise."""
    if os.geteuid() != 0:
        unavailable("a private MTA needs root")

    def start(name, *milters, relay=sink, **options):
        kind = {"postfix": Postfix, "sendmail": Sendmail}[name]
        return started(kind(subdir(name), dns, milters, relay, **options))
    return start


@pytest.fixture
def postfix(mta):
    return functools.partial(mta, "postfix")


@pytest.fixture
def sendmail(mta):
    return functools.partial(mta, "sendmail")


@pytest.fixture
def site(relayflowd, mta):
    def start(name, settings=None, **options):
        daemon = relayflowd(**{"internal_hosts": ["127.0.0.1"], **(settings or {})})
        return daemon, mta(name, **with_base_snippet(name, daemon, options))
    return start
