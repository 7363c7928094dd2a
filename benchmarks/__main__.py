"""`python -m benchmarks [NAME]...` prints each figure beside its target."""

import sys

from benchmarks import commands, envelopes, hunt, in_process, materials, proofs, release

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        release.release,
        release.certificates,
        in_process.assembly,
        in_process.solve,
        in_process.iterations,
        in_process.lbfgs,
        commands.large,
        commands.search,
        commands.paper,
        commands.drawing,
        materials.materials,
        proofs.classify,
        envelopes.envelopes,
        hunt.hunt,
    )
}

if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
    sys.exit(f"unknown benchmark {min(unknown)!r}: choose from {', '.join(BENCHMARKS)}")
for name in sys.argv[1:] or BENCHMARKS:
    for figure in BENCHMARKS[name]():
        print(figure, flush=True)
