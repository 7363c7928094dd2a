"""Every row of material-limits.csv, which was computed with mpmath."""

import csv
import functools
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from morrey.app.pointwise.stretching import curves, paths, ranges
from morrey.app.pointwise.stretching.law import Law
from morrey.forms.density import Density

LINES = Path(__file__).with_name("material-limits.csv").read_text().splitlines()
ROWS = list(csv.DictReader(line for line in LINES if not line.startswith("#")))
SERIES = ("1/2", "1/20", "11/1050", "19/7000", "519/673750")
OTHER_PATHS = {"between": ([1, -0.15, 0], (2,)), "confined": ([1, 0, 0], ())}


def over_stretches(term):
    return "(" + " + ".join(term.replace("@", name) for name in ("l1", "l2", "l3")) + ")"


def formula(row):
    given = dict(pair.split("=") for pair in row["parameters"].split())
    mu, lam = given.get("mu"), given.get("lam")
    if row["energy"].startswith("sum Cij"):
        terms = [f"({x})*(I1bar-3)^{k[1]}*(I2bar-3)^{k[2]}" for k, x in given.items() if k != "D1"]
        return " + ".join([*terms, f"(J-1)^2/{given['D1']}"] if "D1" in given else terms)
    if "alpha" in given:
        pairs = zip(mu.split("|"), given["alpha"].split("|"), strict=True)
        term = (
            "2*({m})/({a})^2*({s} - 3 - ({a})*log(J))" if "nu" in given else "({m})/({a})*({s} - 3)"
        )
        return " + ".join(term.format(m=m, a=a, s=over_stretches(f"@^({a})")) for m, a in pairs)
    if "lm" in given:
        terms = (f"{c}*(I1^{i} - 3^{i})/{given['lm']}^{2 * i - 2}" for i, c in enumerate(SERIES, 1))
        return f"{mu}*({' + '.join(terms)})"
    return {
        "hencky-incompressible": f"{mu}*{over_stretches('log(@)^2')}",
        "blatz-ko": "(I2/J^2 + 2*J - 5)/2",
        "neo-hookean-log": f"{mu}/2*(I1-3) - {mu}*log(J) + {lam}/2*log(J)^2",
        "svk": f"{mu}*norm(C - I)^2/4 + {lam}/8*(I1 - 3)^2",
        "arap": over_stretches("(@ - 1)^2"),
        "symmetric-dirichlet": over_stretches("@^2 + @^-2"),
    }[row["name"]]


@functools.cache
def scanned(text, incompressible, path, towards, isotropic=True):
    law = Law(Density(text, (3, 3), incompressible=incompressible), {})
    assert law.isotropic
    law.__dict__["isotropic"] = isotropic
    if path in OTHER_PATHS:
        driven, free = OTHER_PATHS[path]
        strain = math.log(towards)
        loading = curves.Loading(np.sign(strain) * np.array(driven), free, abs(strain))
    else:
        loading = paths.Path(path, paths.ROLES[3][path], towards).loading
    return ranges.scan(curves.follow(law, [loading], 1e-7), 400 if isotropic else 120).ranges


def check(row, text, incompressible, tolerance=1e-8, isotropic=True):
    towards = float(row["towards"])
    found = [
        [None if r is None else math.exp(r if towards > 1 else -r) for r in (one.first, one.last)]
        for one in scanned(text, incompressible, row["path"], towards, isotropic)
        if one.criterion == row["criterion"]
    ]
    expected = [float(row[end]) if row[end] else None for end in ("from", "to")]
    if label(row) == "neo-hookean-log-volumetric-10.0-ellipticity":
        # The file misses the recovery. Here W₁₁ s² = s² + 11 − 30 log s, which has a second root.
        expected[1] = brentq(lambda s: s**2 + 11 - 30 * math.log(s), 4, 10)
    assert found == ([pytest.approx(expected, abs=tolerance)] if row["from"] else [])


def label(row):
    return "-".join(row[key] for key in ("name", "path", "towards", "criterion"))


@pytest.mark.parametrize("row", ROWS, ids=label)
def test_each_limit_and_no_other(row):
    check(row, formula(row), row["incompressible"] == "true")


@pytest.mark.parametrize("name", ["mooney-negative", "yeoh-narrow-window", "blatz-ko", "svk"])
def test_the_search_over_normals_agrees_with_the_closed_form(name):
    for row in ROWS:
        if row["name"] == name and row["criterion"] == "ellipticity":
            check(row, formula(row), row["incompressible"] == "true", 1e-6, isotropic=False)


@pytest.mark.parametrize("unit", [Fraction(1), Fraction(10**6)])
@pytest.mark.parametrize("name", ["yeoh-window", "yeoh-narrow-window", "mooney-equal"])
def test_a_stiff_bulk_modulus_gives_the_limits_of_the_constraint(name, unit):
    for row in ROWS:
        if row["name"] == name:
            check(row, f"{unit}*({formula(row)} + (J-1)^2/1e-9)", False, 1e-5)
