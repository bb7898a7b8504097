"""Runs the chosen rows, prints them, and writes the chart and the manual's tables."""
import argparse
import os
import resource
import sys
import tempfile
from pathlib import Path

from rig.dns_server import DnsServer
from rig.paths import BUILD, ROOT

from . import report
from .chart import chart
from .harness import Failure, Harness
from .rows import ROWS, Row


def _write_docs(harness: Harness, rows: list[Row]) -> None:
    page = ROOT / "docs/performance.md"
    report.replace_block(page, "setting", report.setting(harness))
    report.replace_block(page, "other", report.other_figures(rows))
    report.replace_block(page, "figures",
                         "\n".join(report.figures_table(row) for row in rows if row.figures))
    page.with_suffix(".svg").write_text(chart(rows))
    if "<!-- bench:headline -->" in (ROOT / "README.md").read_text():
        report.replace_block(ROOT / "README.md", "headline", report.headline(rows))


def _measure(harness: Harness, names: list[str]) -> list[Row]:
    rows = []
    for name in names:
        print(f"Measuring {name}", file=sys.stderr)
        rows.append(ROWS[name](harness))
        if rows[-1].figures:
            print(report.figures_table(rows[-1]), flush=True)
    return rows


def main(options: argparse.Namespace) -> int:
    names = options.rows or list(ROWS)
    if unknown := [name for name in names if name not in ROWS]:
        print(f"No row is named {unknown[0]}. There are: {' '.join(ROWS)}", file=sys.stderr)
        return os.EX_USAGE
    if "postfix" in names and os.geteuid() != 0:
        print("Leaving out the row postfix: a private Postfix needs root", file=sys.stderr)
        names.remove("postfix")
    os.umask(0o022)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))

    with tempfile.TemporaryDirectory(prefix="bench-", dir="/tmp") as directory, DnsServer() as dns:
        os.chmod(directory, 0o755)
        dns.ttl = dns.negative_ttl = 3600
        harness = Harness(Path(directory), dns, options.seconds, options.rounds, options.scale)
        if harness.load_before > 1:
            print("The machine is busy: only the CPU times will mean much", file=sys.stderr)
        try:
            rows = _measure(harness, names)
            print(report.targets_table(rows), report.setting(harness), sep="\n")
            (BUILD / "performance.svg").write_text(chart(rows))
            print(f"The chart is {BUILD / 'performance.svg'}")
            if options.write_docs:
                _write_docs(harness, rows)
        except Failure as failure:
            print(failure, file=sys.stderr)
            return os.EX_SOFTWARE
    return int(options.strict and not all(check.met for row in rows for check in row.checks))
