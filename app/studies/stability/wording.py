"""A material's results in an engineer's words."""

import math
from collections.abc import Iterator

from morrey.app.store.records import Record

TITLES = {"ellipticity": "ellipticity", "drucker": "Drucker", "dead-load": "dead load"}
SENSES = ("tension", "compression")


def number(value: float) -> str:
    return f"{value:.4g}"


def strain(stretch: float) -> str:
    percent = 100 * (stretch - 1)
    return f"{percent:+.{0 if abs(percent) >= 100 else 1}f}%".replace("-", "−")


def test_name(case: Record, entry: Record) -> str:
    """As in "planar tension along x (y held)"."""
    return f"{entry['path']} {entry['sense']} {axes_of(case, entry, 'along ')}".strip()


def axes_of(case: Record, entry: Record, lead: str = "") -> str:
    if case["isotropic"] or entry["path"] == "volumetric":
        return ""
    driven, held = (" and ".join("xyz"[k - 1] for k in entry[key]) for key in ("driven", "held"))
    return lead + driven + (f" with {held} held" if held else "")


def first(case: Record, criterion: str, sense: str | None = None) -> Record | None:
    """The limit at the least strain. A pressure alone says little of the two weaker criteria."""
    limits = (
        limit
        for limit in case["limits"]
        if limit["criterion"] == criterion and sense in (None, limit["sense"])
        if criterion == "ellipticity" or limit["path"] != "volumetric"
    )
    return min(limits, key=lambda limit: round(abs(math.log(limit["from"])), 6), default=None)


def severity(case: Record) -> float:
    """How near to I the law fails."""
    limit, state = first(case, "ellipticity"), case["off_the_paths"]
    on_a_path = abs(math.log(limit["from"])) if limit else math.inf
    return min(on_a_path, max(abs(math.log(x)) for x in state["stretches"]) if state else math.inf)


def polyconvex_on(case: Record) -> str | None:
    entry = case["restricted"] or case["properties"]["polyconvex"]
    if entry.get("status", "proved") != "proved":
        return None
    return "det F = 1" if case["incompressible"] else str(entry["domain"])


def state(found: Record) -> str:
    stretches = ", ".join(map(number, found["stretches"]))
    volume = "" if abs(found["J"] - 1) < 5e-4 else f" (J = {found['J']:.3g})"
    return f"the stretches {stretches}{volume}"


def _place(case: Record, limit: Record) -> str:
    stretch, volume = limit["from"], limit["J"]
    aside = f", J = {volume:.3g}" if volume and not 0.5 < volume < 2 else ""
    return (
        f"{number(stretch)} (nominal strain {strain(stretch)}{aside}) in {test_name(case, limit)}"
    )


def headline(case: Record, law: str) -> str:
    """One sentence. `law` is its subject."""
    limits = list(filter(None, (first(case, "ellipticity", sense) for sense in SENSES)))
    elsewhere = case["off_the_paths"]
    named = [*limits, *filter(None, [elsewhere])]
    loses = "loses" if all(one["certificate"] for one in named) else "seems to lose"
    if severity(case) < 1e-6:
        return f"Do not use {law}: it {loses} ellipticity with no strain at all (a stretch of 1)."
    if severity(case) < 0.01 and elsewhere:
        return (
            f"Do not use {law}: it {loses} ellipticity within 1% of strain, at {state(elsewhere)}."
        )
    if limits:
        bounds = (
            ("below " if x["sense"] == "tension" else "above ") + _place(case, x) for x in limits
        )
        sooner = elsewhere and _is_sooner(case)
        more = f", as it does off the paths at {state(elsewhere)}" if sooner else ""
        return f"Keep the stretch {' and '.join(bounds)}: there {law} {loses} ellipticity{more}."
    if elsewhere:
        largest = max(elsewhere["stretches"], key=lambda x: abs(math.log(x)))
        return (
            f"Keep clear of {state(elsewhere)}, a nominal strain of {strain(largest)}: there {law} "
            f"{loses} ellipticity, though on none of the standard paths."
        )
    if domain := polyconvex_on(case):
        return (
            f"No stretch makes {law} lose ellipticity: it is proved polyconvex (domain: {domain})."
        )
    least, most = case["stretches"].values()
    short = ", as far as each path goes" if any(path["ending"] for path in case["paths"]) else ""
    return (
        f"No loss of ellipticity was found for {law} at stretches from {number(least)} to "
        f"{number(most)} (nominal strains from {strain(least)} to {strain(most)}), on the paths or "
        f"between them{short}."
    )


def _is_sooner(case: Record) -> bool:
    """Whether the state off the paths lies within the bounds that the paths give."""
    upper, lower = (first(case, "ellipticity", sense) for sense in SENSES)
    most, *_, least = case["off_the_paths"]["stretches"]
    return bool(most < 0.99 * upper["from"] if upper else lower and least > 1.01 * lower["from"])


def details(case: Record) -> Iterator[str]:
    """The paragraphs that follow the headline of a lone material."""
    if nearest := case["nearest_unstable"]:
        said = f"The unstable state nearest to F = I that was found has {state(nearest)}."
        if nearest["remote"]:
            said += (
                " A nearly incompressible material never changes its volume so much, so that is a "
                "fact about the formula. It was not proved, and does not count in the verdict."
            )
        yield said
    weaker = [
        f"{name} first fails at a stretch of {_place(case, limit)}"
        if (limit := first(case, criterion))
        else f"{name} was not found to fail in tension or compression with a free face"
        for criterion, name in (
            ("drucker", "Drucker's criterion"),
            ("dead-load", "Dead-load stability"),
        )
    ]
    yield ". ".join(weaker) + "."
    if ends := [path for path in case["paths"] if path["ending"]]:
        places = (
            f"{test_name(case, x)} at {number(x['reached'])}, where {x['ending']}" for x in ends[:4]
        )
        more = f"; and {len(ends) - 4} more" if len(ends) > 4 else ""
        yield f"Some paths end early, and nothing is claimed beyond: {'; '.join(places)}{more}."


def note(case: Record, limit: Record) -> str:
    if limit["criterion"] == "ellipticity":
        proved = "proved" if limit["certificate"] else "not proved"
        return proved + (": a kink or a jump in the energy" if limit["from"] == limit["to"] else "")
    volumetric = [
        x for x in case["limits"] if (x["path"], x["sense"]) == ("volumetric", limit["sense"])
    ]
    if limit not in volumetric or any(x["criterion"] == "ellipticity" for x in volumetric):
        return ""
    if limit["criterion"] == "dead-load":
        return "usual: sound rubbers fail under equal dead loads too"
    halved = abs(limit["from"] ** case["dimension"] - 0.5) < 0.02
    return "harmless: any (J − 1)² term fails at J = 1/2" if halved else ""
