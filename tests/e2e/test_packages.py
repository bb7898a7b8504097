"""From a git clone, the tarball and the Debian package, to signed mail. Each is built once, away
from the checkout and by a user who is not root; the tarball comes from the clone, and the package
from the tarball."""
import os
import pwd
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import dnslib
import pytest

from rig import mail, paths
from rig.config import rfid

pytestmark = pytest.mark.release
JOBS = os.cpu_count()
NOBODY = pwd.getpwnam("nobody")
AS_USER = {} if os.geteuid() else {"user": NOBODY.pw_uid, "group": NOBODY.pw_gid,
                                   "extra_groups": []}

# $START is how the daemon is started. Its results are left in the current directory.
MAIN_JOB = """
relayflow dns >zone
relayflow check --no-mta --zone zone >checked
$START --zone "$PWD/zone" 2>log & daemon=$!
trap 'kill $daemon; wait $daemon' EXIT
until relayflow send message --login alice@customer.example >signed; do
    kill -0 $daemon && [ $((tries += 1)) -lt 100 ] || { cat log; exit 1; }
    sleep 0.2
done
ps -o uid= -p $daemon >uid
"""

# Changes go to a tmpfs that only this namespace sees, and /run hides any running systemd.
PRIVATE_MACHINE = """
mkdir layers && mount -t tmpfs tmpfs layers
for top in etc usr var lib sbin; do
    [ ! -L /$top ] || continue
    mkdir layers/$top layers/$top.work
    mount -t overlay -o lowerdir=/$top,upperdir=layers/$top,workdir=layers/$top.work overlay /$top
done
mount -t tmpfs -o mode=755 tmpfs /run
for private in /etc/relayflow /var/spool; do
    [ ! -d $private ] || mount -t tmpfs -o mode=755 tmpfs $private
done
"""


def shell(script, directory, prefix=(), who=AS_USER):
    done = subprocess.run([*prefix, "bash", "-ec", script], cwd=directory, text=True, **who,
                          env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "HOME": str(directory)},
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert done.returncode == 0, done.stdout[-8000:]
    return done.stdout


def make_directory(path):
    path.mkdir(exist_ok=True)
    path.chmod(0o755)
    os.chown(path, AS_USER.get("user", -1), AS_USER.get("group", -1))
    (path / "message").write_bytes(mail.message())
    return path


def assert_main_job_done(directory, dns, judge):
    for record in dnslib.RR.fromZone((directory / "zone").read_text()):
        dns.set(str(record.rname), "TXT", b"".join(record.rdata.data).decode())
    [signature] = judge.assert_signed((directory / "signed").read_bytes())
    secret = bytes.fromhex((directory / "secret").read_text())
    assert (signature["d"], signature["rfid"]) == (
        "customer.example", rfid("customer.example", "auth", "alice@customer.example", secret))
    assert "0 errors, 0 warnings" in (directory / "checked").read_text()
    assert int((directory / "uid").read_text()) != 0


def assert_hardened(program):
    elf = subprocess.check_output(["readelf", "-W", "-l", "-d", "--dyn-syms", program], text=True)
    for sign in (r"Flags:.* PIE", "BIND_NOW", "GNU_RELRO", r"GNU_STACK.* RW ", "__stack_chk_fail",
                 r"__\w*printf_chk"):
        assert re.search(sign, elf), f"{program} lacks {sign}"


@pytest.fixture(scope="module")
def clone():
    """A configured clone of what git would commit here, so that uncommitted work is tested."""
    top = Path(tempfile.mkdtemp(prefix="relayflow-", dir="/tmp"))
    try:
        shell(f"""git init -q --bare origin
            export GIT_DIR=$PWD/origin GIT_WORK_TREE='{paths.ROOT}'
            git add -A && git -c user.name=test -c user.email=test@example.org commit -qm all
            unset GIT_DIR GIT_WORK_TREE && git clone -q origin clone
            chown -R {AS_USER.get("user", os.geteuid())} clone""", top, who={})
        make_directory(top)
        shell(f"autoreconf -fi && ./configure --prefix={top}/prefix", top / "clone")
        yield top / "clone"
    finally:
        shutil.rmtree(top)


@pytest.fixture(scope="module")
def package(clone):
    shell("make dist", clone)
    shell(f"DEB_BUILD_OPTIONS='nocheck parallel={JOBS}' clone/contrib/build-deb clone/*.tar.gz",
          clone.parent)
    [path] = clone.parent.glob("relayflow_*.deb")
    return path


def test_installed_from_a_clone(clone, dns, judge):
    assert "ARC chain: pass" in shell("contrib/demo", clone)  # which builds
    shell("make install", clone)
    prefix = clone.parent / "prefix"
    directory = make_directory(clone.parent / "from-clone")
    shell(f"""PATH={prefix}/bin:{prefix}/sbin:$PATH START=relayflowd
        relayflow init --domain relay.example --customer customer.example --socket unix:milter.sock
        cp {prefix}/etc/relayflow/secret .""" + MAIN_JOB, directory)
    assert_main_job_done(directory, dns, judge)
    for program in ("bin/relayflow", "sbin/relayflowd"):
        assert_hardened(prefix / program)
    assert shell("git status --porcelain", clone) == ""


def test_installed_from_the_tarball(clone):
    """distcheck builds it, runs the unit tests, installs it, and runs the demo on that."""
    output = shell(f"make -j{JOBS} distcheck DISTCHECK_CONFIGURE_FLAGS=CFLAGS=-O0", clone)
    assert "action=sign flow=auth" in output and "ARC chain: pass" in output
    assert re.search(r"# PASS: +[1-9]", output)
    shipped = {name.partition("/")[2] for name in shell("tar tf *.tar.gz", clone).splitlines()}
    assert {name for name in shell("git ls-files", clone).splitlines()
            if not name.startswith((".gitignore", ".ci/"))} - shipped == set()


def test_the_package_passes_lintian(package, cli):
    shell(f"lintian --fail-on error {package}", package.parent)
    assert package.name.split("_")[1] == cli("--version").stdout.split()[1]


def test_an_upgrade_stops_no_unit_and_a_removal_stops_all(package, workdir):
    subprocess.run(["dpkg-deb", "--control", package, workdir / "scripts"], check=True)
    stops = {script.name: set(re.findall(r"relayflow[\w.-]+", " ".join(
        re.findall(r"deb-systemd-invoke stop .*", script.read_text()))))
        for script in (workdir / "scripts").glob("pre*")}
    assert not stops.get("preinst")
    assert stops["prerm"] == {"relayflow.service", "relayflow-watch.service",
                              "relayflow-sync.timer"}


@pytest.mark.skipif(os.geteuid() != 0, reason="installing a package needs root")
def test_installed_from_the_package(package, workdir, dns, judge):
    make_directory(workdir)
    shell(PRIVATE_MACHINE + f"""
        dpkg --force-confnew --path-include='/usr/share/*' -i {package}
        getent group postfix || addgroup --system postfix
        mkdir /var/spool/postfix
        relayflow init --domain relay.example --customer customer.example
        cp /etc/relayflow/secret /usr/bin/relayflow /usr/sbin/relayflowd .
        unit=/lib/systemd/system/relayflow.service
        [ -L /etc/systemd/system/multi-user.target.wants/relayflow.service ]
        [ -L /etc/systemd/system/multi-user.target.wants/relayflow-watch.service ]
        [ ! -L /etc/systemd/system/timers.target.wants/relayflow-sync.timer ]
        [ -z "$(grep 'dir@' /lib/systemd/system/relayflow*)" ]
        man -w relayflow relayflow.conf relayflowd
        [ -f /usr/share/bash-completion/completions/relayflow ]
        user=$(sed -n 's/^User=//p' $unit)
        START="setpriv --reuid=$user --regid=$user --clear-groups --no-new-privs
            $(sed -n 's/^ExecStart=//p' $unit)"
        ({MAIN_JOB}
        setpriv --reuid=$user --regid=$user --clear-groups --no-new-privs \\
            $(sed -n '/check/s/^ExecReload=//p' $unit) | grep "loads as user $user"
        stat -c '%U %G %a' /var/spool/postfix/relayflow/relayflow.sock >socket)
        mkdir -p /run/systemd/system /usr/local/lib/systemd/system
        relayflow init >advice-packaged
        mv $unit /usr/local/lib/systemd/system
        relayflow init >advice-built
        rmdir /run/systemd/system
        mkdir -p /etc/postfix
        grep ^smtpd_milters advice-packaged >/etc/postfix/main.cf
        echo "# relayflow" >/etc/postfix/master.cf
        dpkg --purge relayflow 2>removal
        cmp secret /etc/relayflow/secret""", workdir, who={},
          prefix=["unshare", "--mount", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"])
    assert_main_job_done(workdir, dns, judge)
    assert (workdir / "socket").read_text() == "relayflow postfix 660\n"
    assert re.findall(r"/etc/postfix/(\S+) still names relayflow",
                      (workdir / "removal").read_text()) == ["main.cf"]
    assert "\nsystemctl restart relayflow\n" in (workdir / "advice-packaged").read_text()
    assert ("\nsystemctl enable relayflow\nsystemctl restart relayflow\n"
            in (workdir / "advice-built").read_text())
    for program in ("relayflow", "relayflowd"):
        assert_hardened(workdir / program)
