"""Debian packages of servers, unpacked into a cache instead of being installed.

Installing them would start services, or replace the machine's own MTA.
"""
import fcntl
import functools
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from .paths import ROOT

_DEFAULT = Path("/var/cache") if os.geteuid() == 0 else Path.home() / ".cache"
CACHE = Path(os.environ.get("RELAYFLOW_CACHE", _DEFAULT / "relayflow-tests")).resolve()
_INSTALL = ROOT / "contrib" / "install-packages"


def _unpack(package, target):
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        download = ["apt-get", "-qq", "-o", "APT::Sandbox::User=root", "download", package]
        if subprocess.run(download, cwd=scratch).returncode != 0:
            subprocess.run([_INSTALL, "--update"], check=True)
            subprocess.run(download, cwd=scratch, check=True)
        tree = Path(scratch, "tree")
        subprocess.run(["dpkg-deb", "--raw-extract", *Path(scratch).glob("*.deb"), tree],
                       check=True, umask=0o022)
        tree.rename(target)


@functools.cache
def unpacked(package):
    """The root of the package's files, readable by all. Only its libraries get installed."""
    target = CACHE / package
    if not CACHE.is_dir():
        CACHE.mkdir(parents=True, exist_ok=True)
        CACHE.chmod(0o755)
    with open(CACHE / ".lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not target.is_dir():
            _unpack(package, target)
        depends = re.search(r"(?m)^Depends:(.*)", (target / "DEBIAN" / "control").read_text())
        libraries = re.findall(r"(?:^|,) (z?lib(?!apache)[\w.+-]+)",
                               depends[1] if depends else "")
        if libraries:
            subprocess.run([_INSTALL, "--packages", *libraries], check=True)
    return target


@functools.cache
def node_modules(package):
    """A NODE_PATH that holds this "NAME@VERSION" from npm. None of its scripts is run."""
    target = CACHE / f"npm-{package}"
    if not shutil.which("npm"):
        subprocess.run([_INSTALL, "--packages", "npm"], check=True)
    if not target.is_dir():
        CACHE.mkdir(mode=0o755, parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(dir=CACHE))
        subprocess.run(["npm", "install", "--prefix", scratch, "--ignore-scripts", "--no-audit",
                        "--no-fund", "--loglevel=error", package], check=True)
        scratch.rename(target)
    return target / "node_modules"
