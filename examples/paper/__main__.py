"""Redo the figures and tables of Spill et al. (2015) from the bundled models: python examples/paper"""

import argparse
import os
import platform
import sys
import time
from pathlib import Path

import fisher
import invasion
import oscillation
from ensembles import Plan
from report import Report

import hybridrd_spec

PARTS = {"fisher": fisher.study, "oscillation": oscillation.study, "invasion": invasion.study}
PAPER_RUNS, QUICK_RUNS = 256, 4


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python examples/paper", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("paper-results"), help="folder for the results")
    parser.add_argument("--quick", action="store_true", help=f"{QUICK_RUNS} runs each, without the costliest points")
    parser.add_argument("--runs", type=int, help=f"runs in each ensemble (default: {PAPER_RUNS})")
    parser.add_argument("--seed", type=int, default=2015, help="every ensemble's seed follows from this one")
    parser.add_argument("--only", choices=PARTS, action="append", help="do just this part; may be repeated")
    parser.add_argument("--update", type=Path, metavar="PAGE.md", help="refresh this page's tables and img/ folder")
    options = parser.parse_args()
    if options.runs is None:
        options.runs = QUICK_RUNS if options.quick else PAPER_RUNS
    if options.runs < QUICK_RUNS:
        parser.error(f"standard errors take at least {QUICK_RUNS} runs")
    if options.update and not options.update.is_file():
        parser.error(f"there is no page {options.update}")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {options.output}: {error.strerror}")
    return options


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()


def main() -> None:
    options = arguments()
    plan, report = Plan(options.runs, options.seed, options.quick), Report(options.output)
    for name in options.only or PARTS:
        print(f"{name}: {plan.runs} runs in each ensemble", file=sys.stderr)
        start = time.process_time()
        PARTS[name](plan, report)
        report.text(
            f"{name}-run",
            f"Computed by hybridrd {hybridrd_spec.__version__} with {plan.runs} runs in each ensemble and seed "
            f"{plan.seed}, in {time.process_time() - start:.0f} CPU seconds ({processor()}, {os.cpu_count()} cores).",
        )
    if options.update:
        report.update(options.update)
    print(f"The pictures and tables are in {options.output}.")


if __name__ == "__main__":
    main()
