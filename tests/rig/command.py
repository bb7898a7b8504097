"""Runs a built program to its end."""
import json
import os
import subprocess
from dataclasses import dataclass

from .paths import binary
from .process import assert_no_sanitizer_report, environment


@dataclass
class Finished:
    returncode: int
    stdout: str
    stderr: str
    raw: bytes  # stdout, undecoded

    @property
    def json(self):
        return json.loads(self.raw)


def run(program, *args, stdin=b"", status=None, env=None, timeout=120, wrapper=(), **popen):
    """A sanitizer report, death by a signal, or an exit status other than `status` fails."""
    words = [binary(program), *(a if isinstance(a, (bytes, os.PathLike)) else str(a) for a in args)]
    done = subprocess.run([*wrapper, *words],
                          input=stdin.encode() if isinstance(stdin, str) else stdin,
                          capture_output=True, env=environment(env), timeout=timeout, **popen)
    result = Finished(done.returncode, done.stdout.decode(errors="replace"),
                      done.stderr.decode(errors="replace"), done.stdout)
    assert_no_sanitizer_report(result.stderr)
    assert result.returncode >= 0 and status in (None, result.returncode), (
        f"{program} exited with {result.returncode}:\n{result.stdout[-4000:]}\n{result.stderr}")
    return result


def cli(*args, config=None, **options):
    """Runs `relayflow [-c config] args...`."""
    return run("relayflow", *(("-c", config) if config else ()), *args, **options)
