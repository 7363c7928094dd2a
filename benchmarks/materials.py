"""`study: stability` as a whole command, with its report, and with nothing in the cache."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import cold
from benchmarks.figure import Figure, require

# The first constant is left open, so that no two materials of a deck are alike.
CARDS = {
    "Yeoh": "*HYPERELASTIC, YEOH\n{}, -0.11, 0.0125, 0., 0., 0.",
    "Ogden": "*HYPERELASTIC, OGDEN, N=3\n{}, 1.3, 0.003, 5., 0.01, -2., 0.001, 0.\n0.",
    "Mooney–Rivlin": "*HYPERELASTIC, MOONEY-RIVLIN\n{}, -0.05, 0.001",
    "neo-Hooke": "*HYPERELASTIC, NEO HOOKE\n{}, 0.01",
    "Arruda–Boyce": "*HYPERELASTIC, ARRUDA-BOYCE\n{}, 5.15, 0.",
}
ARTERY = {
    "study": "stability",
    "density": "holzapfel-gasser-ogden",
    "parameters": {"C10": 3.82, "k1": 996.6, "k2": 524.6, "kappa": 0.226, "gamma": 50, "D": 1e-4},
}


def _deck(cards: list[str]) -> str:
    return "".join(
        f"*MATERIAL, NAME=M{k}\n{card.format(round(0.5 - k / 500, 3))}\n"
        for k, card in enumerate(cards)
    )


def _timed(label: str, target: str, name: str, content: str, ranks: int = 1) -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, name), Path(folder, "out")
        source.write_text(content)
        wall = cold(str(source), Path(folder), ranks).wall
        cases = json.loads((out / "summary.json").read_text())["cases"]
        require(any(out.glob("figures/map-*.png")), f"{label} has no map")
    proved = sum(case["verdict"] == "certified-violation" for case in cases)
    return Figure(
        f"stability, {label}: s", wall, target, f"{proved} of {len(cases)} proved to fail"
    )


def materials() -> Iterator[Figure]:
    for name in ("Yeoh", "Ogden"):
        yield _timed(name, "≤ 5", "model.inp", _deck([CARDS[name]]))
    yield _timed("Holzapfel–Gasser–Ogden", "≤ 20", "artery.yaml", json.dumps(ARTERY))
    yield _timed("50 materials on 2 ranks", "≤ 60", "model.inp", _deck([*CARDS.values()] * 10), 2)
