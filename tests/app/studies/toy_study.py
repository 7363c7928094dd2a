"""`study: toy`: the least value of f on random matrices. It has no mesh, and no field."""

import functools

import numpy as np

from morrey.app.config import keys
from morrey.app.config.inputs import Conflict, Inputs
from morrey.app.parallel.layout import Load
from morrey.app.report.display import Column, Display, Picture, said_of
from morrey.app.store import files
from morrey.app.studies.study import Study


def conflicts(settings, density):
    if settings["toy.rounds"] > 2 and settings["toy.sign"] == "negative":
        yield Conflict("toy.rounds", "negative matrices take at most two rounds")


def one_round(worker, task):
    case, number = task

    def sample():
        F = np.random.default_rng([case.seed, number]).random((100, *case.density.shape))
        sign = -1 if case.settings["toy.sign"] == "negative" else 1
        return {"least": case.density(sign * F, case.parameters).min()}

    return float(worker.checkpoints.once(f"{case.index}/round{number}", sample)["least"])


def run(case, worker):
    values = worker.share(one_round, [(case, k) for k in range(case.settings["toy.rounds"])])
    table = files.table("rounds.csv", {"least": np.array(values)})
    return {"least": min(values), "rounds": {"values": values, "file": table}}


def plots(selection):
    def draw(case, axes):
        axes.plot(case["rounds"]["values"])

    for row in selection:
        yield Picture(f"toy-{row.number}", "Each round.", functools.partial(draw, row.case))


STUDY = Study(
    "toy",
    run,
    Inputs(
        keys={
            "toy.rounds": keys.whole("How many rounds", 1, 100),
            "toy.sign": keys.choice("The sign of the entries", "positive", "negative"),
        },
        defaults=lambda given, density: {"toy.rounds": 4, "toy.sign": "positive"},
        conflicts=conflicts,
    ),
    Display(
        columns=[Column("least value", lambda case: f"{case['least']:.4f}")],
        sentences=[said_of(lambda case: case["least"] < 0, "The density turns negative in {}.")],
        plots=[plots],
    ),
    load=lambda case: Load(shares_tasks=True),
)
