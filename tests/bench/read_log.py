"""How fast `report` and `whois` read a log, and in how much memory: read_log.py [LINES...]."""
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
TOOL = Path(os.environ.get("RELAYFLOW_BUILD", HERE.parents[1] / "build/plain")) / "relayflow"
FLOWS = 10_000
COMMANDS = [["report"], ["whois", "7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6"]]


def measure(command: list[str], log: str) -> tuple[float, float]:
    """CPU seconds, and the peak of resident memory in MiB."""
    process = subprocess.Popen([TOOL, *command, "--log", log], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        sys.exit(f"{command[0]} exited with {process.returncode}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(sizes: list[int]) -> None:
    print("| command | lines | MB | CPU seconds | lines a second | peak MiB |")
    print("|---|---|---|---|---|---|")
    for lines in sizes:
        with tempfile.NamedTemporaryFile() as log:
            subprocess.run([sys.executable, HERE / "sample_log.py", str(lines), str(FLOWS)],
                           stdout=log, check=True)
            for command in COMMANDS:
                seconds, memory = measure(command, log.name)
                print(f"| `{command[0]}` | {lines:,} | {os.path.getsize(log.name) / 1e6:,.0f} | "
                      f"{seconds:.1f} | {round(lines / seconds, -4):,.0f} | {memory:.0f} |")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [1_000_000, 10_000_000])
