"""The `hetnet` command."""

import argparse
import signal
import sys
from importlib.metadata import version
from pathlib import Path


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as for Ctrl-C
    try:
        arguments.run(arguments)
    except (ValueError, RuntimeError, OSError, KeyboardInterrupt) as error:
        print(f"hetnet {arguments.command}: {str(error) or 'interrupted.'}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hetnet", description="Notebooks on energy efficiency in small cell networks."
    )
    parser.add_argument("--version", action="version", version=f"hetnet {version('hetnet')}")
    commands = parser.add_subparsers(dest="command", required=True)

    command = commands.add_parser("reproduce", help="draw every figure and judge every claim")
    command.set_defaults(run=_reproduce)
    command.add_argument(
        "--drops", type=int, default=2000, metavar="N", help="for each point (2000)"
    )
    command.add_argument("--seed", type=int, default=0, metavar="S", help="of the random drops (0)")
    command.add_argument(
        "--out", type=Path, default=Path("outputs"), metavar="DIR", help="where to write (outputs)"
    )

    command = commands.add_parser("init", help="copy the notebooks out, overwriting nothing")
    command.set_defaults(run=_init)
    command.add_argument("folder", type=Path, metavar="DIR")
    command.add_argument(
        "--solutions", action="store_true", help="include the assignments' solutions, for lecturers"
    )
    return parser


def _reproduce(arguments: argparse.Namespace) -> None:
    from .reproduce import RunError, reproduce

    try:
        names = reproduce(arguments.out, arguments.drops, arguments.seed)
    except RunError as error:
        raise RunError(f"{error}\nThe files in {arguments.out} are as they were.") from None
    print(f"Wrote {len(names)} files to {arguments.out}. The verdicts are in claims.csv.")


def _init(arguments: argparse.Namespace) -> None:
    from .library import copy_notebooks

    written, kept = copy_notebooks(arguments.folder, arguments.solutions)
    for name in kept:
        print(f"Kept your {name}")
    print(f"Copied {len(written)} files to {arguments.folder}. Begin with 00_start_here.ipynb.")
