"""How fast `report` and `whois` read a log, and in how much memory: read_log.py [MILLIONS...]."""
import os
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import IO

HERE = Path(__file__).resolve().parent
TOOL = Path(os.environ.get("RELAYFLOW_BUILD", HERE.parents[1] / "build/plain")) / "relayflow"
FLOWS = 10_000
MILLION = 1_000_000
DAYS = 10  # that sample_log.py touches
COMMANDS = [["report"], ["whois", "7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6"]]


def measure(command: list[str], log: str) -> tuple[float, float]:
    """CPU seconds, and the peak of resident memory in MiB."""
    process = subprocess.Popen([TOOL, *command, "--log", log], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        sys.exit(f"{command[0]} exited with {process.returncode}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def print_row(command: list[str], lines: int, log: str) -> None:
    seconds, memory = measure(command, log)
    print(f"| `{command[0]}` | {lines:,} | {os.path.getsize(log) / 1e6:,.0f} | {seconds:.1f} | "
          f"{round(lines / seconds, -4):,.0f} | {memory:.0f} |", flush=True)


def stamp(days_ago: int) -> bytes:
    return (date.today() - timedelta(days_ago)).strftime("%b %e ").encode()


def write_log(sample: str, copies: int, log: IO[bytes]) -> None:
    """The sample on earlier and earlier dates, since making a new one takes longer than reading.
    In pieces, because a child's peak of memory starts from ours."""
    for copy in reversed(range(copies)):
        with open(sample, "rb") as source:
            while piece := source.read(2**18) + source.readline():
                for day in range(DAYS if copy else 0):
                    piece = piece.replace(stamp(day), stamp(day + copy * DAYS))
                log.write(piece)
    log.flush()


def main(sizes: list[int]) -> None:
    print("| command | lines | MB | CPU seconds | lines a second | peak MiB |")
    print("|---|---|---|---|---|---|")
    with tempfile.NamedTemporaryFile() as sample:
        subprocess.run([sys.executable, HERE / "sample_log.py", str(MILLION), str(FLOWS)],
                       stdout=sample, check=True)
        for copies in sizes:
            with tempfile.NamedTemporaryFile() as log:
                write_log(sample.name, copies, log)
                for command in COMMANDS:
                    print_row(command, copies * MILLION, log.name)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [1, 10])
