"""`sapfc paper`: reproduce the experiments of the paper."""

import argparse
import functools
from typing import Any

from ..paper import NAMES, reproduce


def add_parser(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "paper",
        help="reproduce the experiments of the sAPFC paper",
        description="Run experiments of the paper. Each writes its figures, its numbers and a "
        "report that puts the paper's claims beside the measurements. Finished parts are kept, so "
        "the same command carries on after an interruption. The status is 1 if a check against a "
        "reference value fails; a claim that is not confirmed is a result, not a failure.",
    )
    parser.add_argument(
        "names",
        nargs="+",
        choices=[*NAMES, "all"],
        metavar="NAME",
        help=f"{', '.join(NAMES)} or all",
    )
    parser.add_argument("--quick", action="store_true", help="smaller boxes and fewer cases")
    parser.add_argument(
        "--reuse",
        action="store_true",
        help="judge the parts that another version of sapfc left, instead of setting them aside",
    )
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="processes that search side by side; default: one for each core",
    )
    parser.add_argument("-o", "--output", default="paper", metavar="DIR", help="default: paper")
    parser.set_defaults(handler=_paper)


def _paper(args: argparse.Namespace) -> int:
    from .._engine.machine import available_cores

    workers = available_cores() if args.workers is None else args.workers
    say = functools.partial(print, flush=True)
    failed = []
    for name in NAMES if "all" in args.names else dict.fromkeys(args.names):
        report = reproduce(
            name, output=args.output, quick=args.quick, reuse=args.reuse, workers=workers, log=say
        )
        for verdict, finding in report.verdicts():
            say(f"{verdict:>14}  {finding.statement}\n{'':16}  {finding.measured}")
        say(f"Wrote {report.folder / 'report.md'}\n")
        if not report.passed:
            failed.append(name)
    if failed:
        say(f"Checks failed in: {', '.join(failed)}")
    return 1 if failed else 0
