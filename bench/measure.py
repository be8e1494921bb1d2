"""Measure sapfc beside its rivals and its own releases, and print each result with its target.

docs/performance.md gets the rows that users need, and docs/performance.json all of them.
Groups that are not named keep their last results, if those came from the same machine.
"""

import argparse
import dataclasses
import json
import os
import time
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def use_two_cores() -> None:
    """Give every contender the same two cores. Thread pools size themselves when imported."""
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        if len(cores) < 2:
            raise SystemExit("The benchmarks need two cores.")
        os.sched_setaffinity(0, cores[:2])
    os.environ["OMP_NUM_THREADS"] = "2"


def main() -> None:
    use_two_cores()
    import report
    from rows import GROUPS, IN_THE_MANUAL
    from rows.common import Row

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; by default all")
    parser.add_argument("--dry-run", action="store_true", help="print the rows and write nothing")
    parser.add_argument("--docs", type=Path, default=DOCS, help="the folder of performance.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"no group is called {unknown.pop()!r}; choose from {', '.join(GROUPS)}")

    machine, record = report.hardware(), arguments.docs / "performance.json"
    last = json.loads(record.read_text(encoding="utf-8")) if record.exists() else {}
    results = last["groups"] if last.get("machine") == machine else {}
    print(machine)
    for name in arguments.groups or GROUPS:
        start, results[name] = time.perf_counter(), []
        for row in GROUPS[name]():
            print(report.verdict(row), flush=True)
            results[name].append(dataclasses.asdict(row))
        print(f"({name} took {time.perf_counter() - start:.0f} s)", flush=True)
        if not arguments.dry_run:
            rows = [Row(**row) for group in IN_THE_MANUAL for row in results.get(group, [])]
            report.write(arguments.docs, machine, rows)
            text = json.dumps({"machine": machine, "groups": results}, ensure_ascii=False, indent=1)
            record.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
