"""The results as Markdown tables, which read well on a terminal too."""
import os
import platform
import re
import statistics
import subprocess
import time
from pathlib import Path

from .contestants import OPENDKIM, RELAYFLOW, RSPAMD, package_version
from .harness import Failure, Figures, Harness
from .rows import Row


def number(value: float) -> str:
    """Three digits or more; nothing for what was not measured."""
    decimals = 0 if value >= 100 else 1 if value >= 10 else 2
    return f"{value:,.{decimals}f}" if value else ""


def _table(heads: list[str], lines: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(heads, *lines)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    return "".join(
        "| " + " | ".join([cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])])
        + " |\n" for cells in (heads, rule, *lines))


def _comparison(ours: Figures, theirs: Figures) -> list[str]:
    """The median of the rounds' ratios, and their range."""
    ratios = ours.ratios(theirs)
    return [f"{statistics.median(ratios):.2f}×", f"{min(ratios):.2f}–{max(ratios):.2f}"]


def figures_table(row: Row) -> str:
    ours = row.figures.get(RELAYFLOW)
    lines = [[name, number(f.rate), f"{f.spread:.0%}" if f.spread else "",
              *(_comparison(ours, f) if ours and f is not ours else ["", ""]),
              *map(number, (f.p50_ms, f.p99_ms, f.cpu_ms, f.peak_mb))]
             for name, f in row.figures.items()]
    return _table([row.title, "messages/s", "spread", "relayflowd is", "range", "p50 ms", "p99 ms",
                   "CPU ms", "peak MB"], lines)


def targets_table(rows: list[Row]) -> str:
    return _table(["figure", "measured", "target", "met"],
                  [[c.subject, c.measured, c.target, "yes" if c.met else "**no**"]
                   for row in rows for c in row.checks])


def other_figures(rows: list[Row]) -> str:
    return _table(["figure", "measured"], [[check.subject, check.measured] for row in rows
                                           if not row.figures for check in row.checks])


def headline(rows: list[Row]) -> str:
    names = [RELAYFLOW, OPENDKIM, RSPAMD]
    return _table([f"messages a second on {len(os.sched_getaffinity(0))} cores", *names],
                  [[row.title, *(number(row.figures[n].rate) if n in row.figures else ""
                                 for n in names)]
                   for row in rows if row.title.endswith("text")])


def setting(harness: Harness) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    openssl = subprocess.check_output(["openssl", "version"], text=True).split()[1]
    return (f"Measured on {time.strftime('%Y-%m-%d')} on {len(os.sched_getaffinity(0))} cores of "
            f"{model[1] if model else platform.machine()} with {memory:.0f} GB of memory:\n"
            f"{platform.freedesktop_os_release()['PRETTY_NAME']}, OpenSSL {openssl}, "
            f"OpenDKIM {package_version('opendkim')}, rspamd {package_version('rspamd')}.\n"
            f"Each figure is the median of {harness.rounds} rounds of {harness.seconds:g} s. "
            f"The load average at the start was {harness.load_before:.1f}.\n")


def replace_block(path: Path, name: str, content: str) -> None:
    """Replaces what stands between <!-- bench:NAME --> and <!-- /bench -->."""
    opening, closing = f"<!-- bench:{name} -->\n", "<!-- /bench -->"
    before, found, rest = path.read_text().partition(opening)
    if not found or closing not in rest:
        raise Failure(f"{path} has no {opening.strip()} ... {closing}")
    path.write_text(f"{before}{opening}\n{content}\n{rest[rest.index(closing):]}")
