"""The plots that suit each study. However many cases there are, the plots stay few."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from morrey.app.report import canvas
from morrey.app.report.canvas import BLUE, GREY, ORANGE, RED, Picture, gap_axis, legend_above
from morrey.app.store import records
from morrey.app.store.records import Record

LINES = 6  # in one plot
PLOTS = 4  # of one kind
PAPER_PLOTS = 24
POINTS = 4000  # along one line

type Numbered = tuple[int, Record]  # a case, with its number in the table


def label(number: int, case: Record) -> str:
    name = case["name"] or ""
    return f"case {number}" + (f": {name[:29]}{'…' * (len(name) > 29)}" if name else "")


def pictures(folder: Path, summary: Record) -> Iterator[Picture]:
    cases = [(k + 1, case) for k, case in enumerate(summary["cases"]) if not case["error"]]
    study = {
        name: [c for c in cases if c[1]["study"] == name] for name in {c[1]["study"] for c in cases}
    }
    if len(swept := study.get("descent", []) + study.get("search", [])) > LINES:
        yield Picture(
            "gaps", "The smallest gap met in each case.", functools.partial(_sweep, swept)
        )
    yield from _descents(folder, study.get("descent", []))
    for number, case in _lowest(study.get("search", []), PLOTS):
        caption = f"Where each start led, in {label(number, case)}."
        yield Picture(f"starts-{number}", caption, functools.partial(_starts, case))
    yield from _thresholds(
        summary, [c for c in study.get("threshold", []) if c[1]["threshold"] is not None]
    )
    paths = itertools.groupby(sorted(study.get("envelope", []), key=_law), key=_law)
    for _, group in itertools.islice(paths, PLOTS):
        path = list(group)
        caption = (
            f"The density and our bound on its envelope, in cases {path[0][0]} to {path[-1][0]}."
        )
        yield Picture(f"envelope-{path[0][0]}", caption, functools.partial(_envelope, path))
    if waves := [c for c in study.get("ellipticity", []) if c[1]["ellipticity"]["by_angle"]]:
        caption = "The least of D²f(F)[a⊗b, a⊗b] over unit a, for each direction of b."
        yield Picture(
            "ellipticity", caption, functools.partial(_ellipticity, _lowest(waves, LINES))
        )


def _lowest(cases: Sequence[Numbered], count: int) -> list[Numbered]:
    return sorted(sorted(cases, key=lambda c: c[1]["gap"])[:count], key=lambda c: c[0])


def _law(case: Numbered) -> str:
    return repr(
        (
            case[1]["density"],
            case[1]["parameters"],
            case[1]["mesh"].get("n"),
            np.shape(case[1]["xi"]),
        )
    )


def _descents(folder: Path, cases: Sequence[Numbered]) -> Iterator[Picture]:
    paper = [c for c in cases if c[1]["scheme"] == "finite-difference"]
    for number, case in paper[:PAPER_PLOTS]:
        caption = f"The paper's sum and the true gap of the same field, in {label(number, case)}."
        yield Picture(f"published-{number}", caption, functools.partial(_published, folder, case))
    others = [c for c in cases if c[1]["scheme"] != "finite-difference"]
    shown = others if len(others) <= PLOTS * LINES else _lowest(others, LINES)
    which = "" if shown is others else f", for the {LINES} cases with the smallest gap"
    for group in itertools.batched(shown, 1 if len(shown) <= 3 else LINES):
        noisy = any(
            c["verdict"] == "no-violation-found" and c["gap"] <= c["rounding_error"]
            for _, c in group
        )
        floor = " Where it levels off it is rounding error, drawn by its size." * noisy
        caption = f"The gap at each step of the descent{which}.{floor}"
        yield Picture(
            f"descent-{group[0][0]}", caption, functools.partial(_histories, folder, group)
        )


def _history(folder: Path, case: Record) -> dict[str, np.ndarray]:
    return records.read_history(folder / case["history"])


def _step_axis(axes: Axes) -> None:
    axes.set_xlabel("step")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, min_n_ticks=1))
    legend_above(axes)


def _histories(folder: Path, cases: Sequence[Numbered], axes: Axes) -> None:
    gaps = []
    for number, case in cases:
        history = _history(folder, case)
        every = len(history["gap"]) // POINTS + 1
        # With no violation, a negative value is rounding error, and must not look like one.
        clear = case["verdict"] == "no-violation-found"
        gaps.append((np.abs(history["gap"]) if clear else history["gap"])[::every])
        marker = "o" if len(gaps[-1]) < 30 else ""
        width = 0.6 if len(gaps[-1]) > 300 else 1.3
        axes.plot(
            history["step"][::every],
            gaps[-1],
            marker=marker,
            markersize=3,
            linewidth=width,
            label=label(number, case),
        )
    gap_axis(axes, np.concatenate(gaps))
    _step_axis(axes)


def _published(folder: Path, case: Record, axes: Axes) -> None:
    history = _history(folder, case)
    step, published, true = history["step"], history["published_gap"], history["gap"]
    few = slice(None, None, len(step) // POINTS + 1)
    axes.plot(step[few], published[few], color=ORANGE, linewidth=0.6, label="the paper's sum")
    axes.plot(step[few], true[few], color=BLUE, linewidth=0.6, label="true gap")
    if len(negative := np.flatnonzero(published < 0)[:POINTS]):
        axes.plot(
            step[negative],
            published[negative],
            "v",
            color="black",
            markersize=5,
            label="negative sum",
        )
    gap_axis(axes, np.append(published, true))
    _step_axis(axes)


def _abscissa(cases: Sequence[Numbered]) -> tuple[str, np.ndarray]:
    """The one quantity that tells the cases apart, or else their numbers."""
    shared = set.intersection(*(set(case["parameters"]) for _, case in cases))
    choices = {name: [case["parameters"][name] for _, case in cases] for name in sorted(shared)}
    if len({np.shape(case["xi"]) for _, case in cases}) == 1:
        xi = np.array([case["xi"] for _, case in cases])
        choices |= {
            f"ξ{'₁₂₃₄'[i]}{'₁₂₃'[j]}": list(xi[:, i, j]) for i, j in np.ndindex(xi.shape[1:])
        }
    for name, values in choices.items():
        if len(values) > 1 and (np.diff(values).min() > 0 or np.diff(values).max() < 0):
            return name, np.array(values)
    return "case", np.array([number for number, _ in cases])


def _x_axis(axes: Axes, name: str) -> None:
    axes.set_xlabel(name)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=name == "case", min_n_ticks=1))
    legend_above(axes)


def _sweep(cases: Sequence[Numbered], axes: Axes) -> None:
    name, x = _abscissa(cases)
    gaps = np.array([case["gap"] for _, case in cases])
    references = np.array([case["reference"] for _, case in cases], dtype=float)
    size = 4 if len(cases) < 200 else 1.5
    violated = np.array([case["verdict"] != "no-violation-found" for _, case in cases])
    for chosen, y, style, colour, text in (
        (~violated, gaps, "o", BLUE, "no violation found"),
        (violated, gaps, "v", RED, "violation"),
        (np.isfinite(references), references, "x", GREY, "reference"),
    ):
        if chosen.any():
            axes.plot(x[chosen], y[chosen], style, color=colour, markersize=size, label=text)
    gap_axis(axes, np.append(gaps, references))
    _x_axis(axes, name)


def _starts(case: Record, axes: Axes) -> None:
    gaps = np.sort(case["search"]["gaps"])
    axes.plot(np.arange(1, len(gaps) + 1), gaps, "o", markersize=3.5, label="where a start ended")
    axes.axhline(case["gap"], color=RED, linestyle="--", linewidth=0.9, label="reported gap")
    axes.set(xlabel="starts, from best to worst", ylabel="Jensen gap")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, min_n_ticks=1))
    legend_above(axes)


def _thresholds(summary: Record, cases: Sequence[Numbered]) -> Iterator[Picture]:
    for entry in summary["convergence"][:PLOTS]:
        family = [c for c in cases if c[0] - 1 in entry["cases"]]
        caption = (
            "The certified threshold as the mesh is refined."
            + " The limit is an estimate." * bool(entry["rate"])
        )
        yield Picture(
            f"threshold-{family[0][0]}", caption, functools.partial(_convergence, family, entry)
        )
    if cases and not summary["convergence"]:
        caption = "The certified threshold. A list of n shows how it converges."
        yield Picture("threshold", caption, functools.partial(_threshold_values, cases))


def _convergence(cases: Sequence[Numbered], entry: Record, axes: Axes) -> None:
    n, values = np.array(sorted((case["mesh"]["n"], case["threshold"]) for _, case in cases)).T
    name, limit = cases[0][1]["varying"][0], entry["estimated_limit"]
    axes.set(xscale="log", xlabel="mesh size h", ylabel=f"threshold in {name}")
    if limit is not None:
        values = np.abs(values - limit)
        axes.plot(
            1 / n,
            values[-1] * (n[-1] / n) ** entry["rate"],
            "--",
            color=GREY,
            linewidth=0.9,
            label=f"rate {entry['rate']:.2f}",
        )
        axes.set(yscale="log", ylabel=f"|{name} − {limit:.7g}|")
        subs = (1.0,) if values.max() > 100 * values.min() else (1.0, 2.0, 5.0)
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=subs))
        axes.yaxis.set_major_formatter(canvas.power_of_ten)
    axes.plot(1 / n, values, "o", color=BLUE, label="certified threshold")
    axes.set_xticks(1 / n, [f"1/{k:.0f}" for k in n])
    axes.minorticks_off()
    legend_above(axes)


def _threshold_values(cases: Sequence[Numbered], axes: Axes) -> None:
    if len(cases) == 1 and cases[0][1]["mesh"].keys() & {"n", "periods"} == {"n"}:
        _convergence(cases, {"estimated_limit": None}, axes)
        return
    name, x = _abscissa(
        [
            (
                k,
                c
                | {
                    "parameters": {
                        p: v for p, v in c["parameters"].items() if p not in c["varying"]
                    }
                },
            )
            for k, c in cases
        ]
    )
    axes.plot(x, [case["threshold"] for _, case in cases], "o", label="certified threshold")
    axes.set_ylabel(f"threshold in {cases[0][1]['varying'][0]}")
    _x_axis(axes, name)


def _envelope(cases: Sequence[Numbered], axes: Axes) -> None:
    name, x = _abscissa(cases)
    f, bound, known = (
        np.array([case[key] for _, case in cases], dtype=float)
        for key in ("f_xi", "envelope", "known_envelope")
    )
    line = "" if name == "case" else "-"
    axes.plot(x, f, "s" + line, color=ORANGE, markersize=4, label="f")
    axes.plot(x, bound, "o" + line, color=BLUE, markersize=5, label="our bound on Qf")
    if np.isfinite(known).any():
        axes.plot(
            x, known, "+" + 2 * line, color="black", markersize=9, linewidth=0.8, label="known Qf"
        )
    axes.set_ylabel("energy density")
    _x_axis(axes, name)


def _ellipticity(cases: Sequence[Numbered], axes: Axes) -> None:
    for number, case in cases:
        least = case["ellipticity"]["by_angle"]
        axes.plot(
            np.linspace(0, 180, len(least) + 1), [*least, least[0]], label=label(number, case)
        )
    axes.axhline(0, color=GREY, linewidth=0.6)
    solid = len(cases[0][1]["xi"][0]) == 3
    axes.set_xlabel(
        "angle of b in degrees" + " about the z axis (least over its elevation)" * solid
    )
    axes.set(ylabel="Legendre–Hadamard minimum", xticks=range(0, 181, 30))
    legend_above(axes)
