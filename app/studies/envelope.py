"""`study: envelope`: an upper bound on the quasiconvex envelope Qf(ξ)."""

from __future__ import annotations

import decimal
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from morrey.app.config import points
from morrey.app.config.experiment import Case
from morrey.app.config.inputs import Conflict, Settings, no_range
from morrey.app.config.values import XiPath
from morrey.app.fields import multistart
from morrey.app.fields.case import FieldCase
from morrey.app.fields.relaxation import Field
from morrey.app.report import axes as style
from morrey.app.report import tables
from morrey.app.report.display import Column, Display, Picture, Row, Selection
from morrey.app.store.records import Record
from morrey.app.studies.shared import display, inputs
from morrey.app.studies.shared.exploring import explore
from morrey.app.studies.shared.verdict import conclude
from morrey.app.studies.study import Study
from morrey.app.worker import Worker
from morrey.forms.catalogue import CATALOGUE
from morrey.forms.density import Density

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# An envelope is wanted for its value, not for its field, so any laminate that is lower wins.
CLEAR_GAIN = 1 + 1e-6


def _defaults(given: Settings, density: Density) -> Settings:
    first, last = (points.scaled_identity(density.shape, Fraction(k, 4)) for k in (1, 6))
    return {
        **inputs.defaults(given, density),
        **inputs.box_defaults(given, 32 if density.shape[1] == 2 else 8, "auto", "periodic"),
        "xi": XiPath(first, last, 6),
    }


def _conflicts(settings: Settings, density: Density) -> Iterator[Conflict]:
    yield from inputs.search_conflicts(settings, density)
    yield from inputs.xi_is_given(settings)
    yield from no_range(settings)


def _cases(bare: Case) -> Iterator[FieldCase | Conflict]:
    """Along a path, each point follows the one before it on the same mesh."""
    on_a_path = isinstance(bare.settings["xi"], XiPath)
    meshes = len(bare.settings.get("mesh.n", [None]))
    for case in inputs.cases(bare):
        if on_a_path and isinstance(case, FieldCase) and case.family > bare.index:
            yield replace(case, follows=case.index - meshes)
        else:
            yield case


def _run(case: FieldCase, worker: Worker) -> Record:
    xi, meshes = np.array(case.xi, dtype=float), multistart.alternatives(case.mesh)
    before = None if case.follows is None else worker.checkpoints.load(f"path/{case.follows}")
    warm = [Field(meshes[before["mesh"]], xi, before["phi"])] if before else []
    finding, best_start = explore(case, worker, warm, CLEAR_GAIN)
    if best_start.mesh in meshes and best_start.phi.any():
        saved = {"mesh": meshes.index(best_start.mesh), "phi": best_start.phi}
        worker.checkpoints.save(f"path/{case.index}", saved)
    record = conclude(case, worker, finding)
    record["envelope"] = case.prover.envelope(finding.state, finding.proof)
    known = CATALOGUE[case.density.name].envelope if case.density.name in CATALOGUE else None
    record["known_envelope"] = known(xi, **record["parameters"]) if known else None
    return record


def _sentences(selection: Selection) -> Iterator[str]:
    sentence = "The envelope f(ξ) + gap is an upper bound on Qf(ξ)."
    if known := selection.where(
        lambda case: None not in (case["known_envelope"], case["envelope"])
    ):
        excess = max(case["envelope"] - case["known_envelope"] for case in known.cases)
        sentence += f" It lies at most {max(0, excess):.2g} above the known Qf."
    yield sentence


def _upwards(bound: float | None) -> str:
    """To the six digits of a table. The double's last place is spared, so 0.1 stays 0.1."""
    if not bound:
        return tables.number(bound)
    below = decimal.Decimal(math.nextafter(bound, -math.inf))
    return tables.number(float(decimal.Context(prec=6).next_plus(below)))


def _law(row: Row) -> str:
    """What the points of one curve have in common."""
    case = row.case
    return repr((case["density"], case["parameters"], case["mesh"].get("n"), np.shape(case["xi"])))


def _plots(selection: Selection) -> Iterator[Picture]:
    curves = itertools.groupby(sorted(selection, key=_law), key=_law)
    for _, rows in itertools.islice(curves, style.PLOTS):
        curve = selection.only(rows)
        first, last = curve.rows[0].number, curve.rows[-1].number
        caption = f"The density and our bound on its envelope, in cases {first} to {last}."
        yield Picture(f"envelope-{first}", caption, functools.partial(_draw, curve))


def _draw(curve: Selection, axes: Axes) -> None:
    name, x = style.abscissa(curve)
    f, bound, known = (
        np.array([case[key] for case in curve.cases], dtype=float)
        for key in ("f_xi", "envelope", "known_envelope")
    )
    line = "" if name == "case" else "-"
    axes.plot(x, f, "s" + line, color=style.ORANGE, markersize=4, label="f")
    axes.plot(x, bound, "o" + line, color=style.BLUE, markersize=5, label="our bound on Qf")
    if np.isfinite(known).any():
        dashes = "+" + 2 * line
        axes.plot(x, known, dashes, color="black", markersize=9, linewidth=0.8, label="known Qf")
    axes.set_ylabel("energy density")
    style.x_axis(axes, name)


STUDY = Study(
    "envelope",
    _run,
    replace(inputs.INPUTS, defaults=_defaults, conflicts=_conflicts, cases=_cases),
    Display(
        columns=(
            display.XI,
            display.MESH,
            Column("f(ξ)", lambda case: tables.number(case["f_xi"])),
            Column("envelope", lambda case: _upwards(case["envelope"])),
            Column("known Qf", lambda case: tables.number(case["known_envelope"])),
            display.GAP,
            display.PROOF,
        ),
        sentences=(_sentences, *display.VERDICTS),
        sections=(display.witnesses,),
        plots=(_plots,),
    ),
    inputs.search_load,
)
