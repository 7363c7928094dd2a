"""The `morrey` command. Each subcommand imports what it needs, so `verify` never loads MPI."""

import argparse
import contextlib
import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from morrey import __version__
from morrey.app import process
from morrey.app.errors import InputError, RunError

_EXAMPLES = """examples:
  morrey run                              the tour
  morrey classify "norm(F)^4 + det(F)"    the four kinds of convexity, with proofs
  morrey run sverak --set mesh.n=32       a shipped example, with one key changed
  morrey run mine.yaml --out runs/mine    your own file; run it again to resume
  morrey run model.inp                    where each material of a model is stable
  mpirun -n 4 morrey run paper            on four ranks

exit status: 0 when the run finished, whatever its verdict; 2 for bad input; 1 for a failure,
an interruption, or a certificate that does not hold"""


def _parser() -> argparse.ArgumentParser:
    style = {"formatter_class": argparse.RawDescriptionHelpFormatter, "epilog": _EXAMPLES}
    about = "Decide whether an energy density is quasiconvex, and prove the answer either way."
    parser = argparse.ArgumentParser("morrey", description=about, **style)  # type: ignore[arg-type]
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        action: Callable[[argparse.Namespace], int], **more: Any
    ) -> argparse.ArgumentParser:
        added = commands.add_parser(
            action.__name__[1:], help=action.__doc__, description=action.__doc__, **more
        )
        added.set_defaults(action=action)
        return added

    run = command(_run, **style)
    run.add_argument(
        "experiment",
        nargs="?",
        default="tour",
        metavar="EXPERIMENT",
        help="a YAML or JSON file, an .inp or .feb model, or an example's name (default: tour)",
    )
    classify = command(_classify)
    classify.add_argument(
        "formula", metavar="FORMULA", help='such as "norm(F)^4 - det(F)^2", or a density\'s name'
    )
    classify.add_argument("--shape", metavar="MxD", help="of F, such as 3x2 (default: 2x2)")
    for one, example in ((run, "mesh.n=32"), (classify, "parameters.gamma=2.3")):
        one.add_argument(
            "--out", type=Path, metavar="DIR", help="the result folder (default: results/NAME)"
        )
        one.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help=f"override a key in every case, as in {example}; may be repeated",
        )
    command(_verify).add_argument("certificates", type=Path, nargs="+", metavar="CERTIFICATE")
    view = command(_view)
    view.add_argument("folder", type=Path, metavar="DIR", help="a result folder")
    view.add_argument(
        "--case", type=int, metavar="N", help="its number in the table (default: the smallest gap)"
    )
    view.add_argument(
        "--picture", type=Path, metavar="FILE", help="write a PNG file, and open no window"
    )
    command(_list)
    command(_schema)
    for one in (parser, run):
        one.add_argument("--version", action="version", version=f"morrey {__version__}")
    return parser


def command() -> NoReturn:
    """For a process that is ours alone."""
    process.tune()
    process.leave(main())


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # ξ on a terminal without it
    with _silent_unless_first():
        options = _parser().parse_args(
            _with_signs_hidden(sys.argv[1:] if arguments is None else arguments)
        )
    try:
        status: int = options.action(options)
        sys.stdout.flush()
    except (InputError, RunError) as error:
        if not getattr(options, "silent", False):
            print(error, file=sys.stderr, flush=True)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("stopped by SIGINT", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status


def _with_signs_hidden(arguments: Sequence[str]) -> list[str]:
    """argparse would take the formula `-det(F)` for an option, unless it has a space in it."""
    if list(arguments[:1]) != ["classify"]:
        return list(arguments)
    return [f" {word}" if re.match(r"-(?!-|h$)", word) else word for word in arguments]


def _is_first_rank() -> bool:
    """Before MPI starts, the rank comes from the launcher's variables."""
    return all(os.environ.get(name, "0") == "0" for name in ("PMI_RANK", "PMIX_RANK"))


@contextlib.contextmanager
def _silent_unless_first() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if not _is_first_rank():
            stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
            stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
        yield


def _run(options: argparse.Namespace) -> int:
    """run an experiment, or resume it"""
    return _execute(options, options.experiment)


def _classify(options: argparse.Namespace) -> int:
    """prove or refute that a density is convex, polyconvex, quasiconvex, rank-one convex"""
    text = options.formula.strip()
    is_a_name = re.fullmatch(r"[^\W\d]{3,}([-_][^\W\d]{3,})*", text)
    density = {"name" if is_a_name else "formula": text}
    if options.shape:
        density["shape"] = options.shape
    return _execute(options, {"study": "classify", "density": density}, name="classify")


def _execute(options: argparse.Namespace, source: Any, name: str | None = None) -> int:
    from morrey.app import installation

    options.silent = not _is_first_rank()
    installation.check()

    from mpi4py import MPI

    from morrey.app.parallel import together

    world = MPI.COMM_WORLD
    options.silent = world.rank > 0
    together.check_launcher()
    with together.all_or_none(world):
        from morrey.app.report import terminal
        from morrey.app.runner import execute
        from morrey.app.studies.registry import load, showing

        experiment = together.on_root(world, lambda: load(source, options.set))
        experiment = replace(experiment, name=name or experiment.name)
        folder, summary = execute(experiment, options.out)
    if world.rank == 0:
        print(terminal.text(showing(folder, summary)))
    return int(any(case["error"] for case in summary["cases"]))


def _verify(options: argparse.Namespace) -> int:
    """check certificates from nothing but those files"""
    from morrey.app.certify.theorem import together
    from morrey.app.certify.verify import verify
    from morrey.app.errors import CertificateError

    theorems = []
    for path in options.certificates:
        try:
            theorems.append(verify(path))
        except CertificateError as error:
            raise RunError(f"{path}: the certificate does not hold: {error}") from None
        print(theorems[-1].statement)
    if conclusion := together(theorems):
        print(conclusion)
    return 0


def _view(options: argparse.Namespace) -> int:
    """show a result's field with pyvista, or write a picture"""
    from morrey.app.report.view import view

    if picture := view(options.folder, options.case, options.picture):
        print(picture)
    return 0


def _list(_options: argparse.Namespace) -> int:
    """list the shipped examples, densities and material laws, with their formulas"""
    from morrey.app.listing import lines

    print("\n".join(lines()))
    return 0


def _schema(_options: argparse.Namespace) -> int:
    """print the JSON Schema of experiment files, for editors"""
    from morrey.app.studies.registry import vocabulary

    print(json.dumps(vocabulary().json_schema(), indent=2))
    return 0
