"""A material's results in an engineer's words."""

import math
from collections.abc import Iterator

import numpy as np

from morrey.app.store.records import Record

TITLES = {"ellipticity": "ellipticity", "drucker": "Drucker", "dead-load": "dead load"}
SENSES = ("tension", "compression")


AT_REST = 1e-6  # a strain below this is none


def number(stretch: float) -> str:
    return f"{stretch:.{max(4, _decimals(stretch) + 1)}g}"


def _decimals(stretch: float) -> int:
    """Enough to show two digits of a small strain."""
    size = abs(stretch - 1)
    return 1 - math.floor(math.log10(size)) if size > AT_REST else 3


def strain(stretch: float) -> str:
    percent = 100 * (stretch - 1)
    decimals = 0 if abs(percent) >= 100 else max(1, _decimals(stretch) - 2)
    return f"{percent:+.{decimals}f}%".replace("-", "−")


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
    return min(limits, key=lambda x: (_is_out_of_reach(x), _size(x["from"])), default=None)


def _is_out_of_reach(limit: Record) -> bool:
    """With a free face, the law itself chooses the volume, however remote."""
    return bool(limit["remote"] and limit["path"] == "volumetric")


def _size(stretch: float) -> float:
    return round(abs(math.log(stretch)), 6)


def _bound(case: Record, sense: str | None = None) -> Record | None:
    """The first loss of ellipticity on a path that the material can come to."""
    limit = first(case, "ellipticity", sense)
    return limit if limit and not _is_out_of_reach(limit) else None


def _is_unstable_at_rest(case: Record) -> bool:
    """Whether its small-strain stiffness is not positive, although it may be elliptic."""
    limits = (limit for limit in case["limits"] if limit["criterion"] == "drucker")
    fails = not case["resists_pressure"] or any(_size(x["from"]) < AT_REST for x in limits)
    return bool(case["stress_free"] and fails)


def severity(case: Record) -> float:
    """How near to I the law fails."""
    return min(_onset(case), AT_REST if _is_unstable_at_rest(case) else math.inf)


def _onset(case: Record) -> float:
    limit, state = _bound(case), case["off_the_paths"]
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


def _elsewhere(case: Record) -> str:
    """The state off the paths. Its stretches alone would not place it, if the law has axes."""
    found = case["off_the_paths"]
    return state(found) + _direction(case, found)


def _direction(case: Record, found: Record) -> str:
    """That of the largest strain, in the undeformed material."""
    _, stretches, axes = np.linalg.svd(found["F"])
    if case["isotropic"] or np.ptp(stretches) < AT_REST:
        return ""
    k = np.abs(np.log(stretches)).argmax()
    axis = (axes[k] * np.sign(axes[k, np.abs(axes[k]).argmax()])).round(2) + 0.0
    along = ", ".join(f"{x:g}".replace("-", "−") for x in axis)
    return f", with {number(stretches[k])} along ({along})"


def _place(case: Record, limit: Record) -> str:
    stretch, volume = limit["from"], limit["J"]
    aside = f", J = {volume:.3g}" if limit["remote"] or not 0.5 < (volume or 1) < 2 else ""
    return (
        f"{number(stretch)} (nominal strain {strain(stretch)}{aside}) in {test_name(case, limit)}"
    )


def headline(case: Record, law: str) -> str:
    """One sentence. `law` is its subject."""
    limits = list(filter(None, (_bound(case, sense) for sense in SENSES)))
    elsewhere = case["off_the_paths"]
    named = [*limits, *filter(None, [elsewhere])]
    loses = "loses" if all(one["certificate"] for one in named) else "seems to lose"
    if _onset(case) < AT_REST:
        return f"Do not use {law}: it {loses} ellipticity with no strain at all (a stretch of 1)."
    if _is_unstable_at_rest(case):
        what = "stiffness" if case["resists_pressure"] else "bulk modulus"
        return f"Do not use {law}: with no strain at all, its {what} is not positive."
    if _onset(case) < 0.01 and elsewhere:
        return (
            f"Do not use {law}: it {loses} ellipticity within 1% of strain, at {_elsewhere(case)}."
        )
    if limits:
        bounds = (
            ("below " if x["sense"] == "tension" else "above ") + _place(case, x) for x in limits
        )
        sooner = elsewhere and _is_sooner(case)
        more = f", as it does off the paths at {_elsewhere(case)}" if sooner else ""
        return f"Keep the stretch {' and '.join(bounds)}: there {law} {loses} ellipticity{more}."
    if elsewhere:
        largest = max(elsewhere["stretches"], key=lambda x: abs(math.log(x)))
        return (
            f"Keep clear of {_elsewhere(case)}, a nominal strain of {strain(largest)}: there "
            f"{law} {loses} ellipticity, though on none of the standard paths."
        )
    return f"{_no_loss(case, law)}{_first_ending(case)}."


def _no_loss(case: Record, law: str) -> str:
    if domain := polyconvex_on(case):
        return (
            f"No stretch makes {law} lose ellipticity: it is proved polyconvex (domain: {domain})"
        )
    least, most = case["stretches"].values()
    said = (
        f"No loss of ellipticity was found for {law} at stretches from {number(least)} to "
        f"{number(most)} (nominal strains from {strain(least)} to {strain(most)}), on the paths or "
        "between them"
    )
    if not (remote := first(case, "ellipticity") or case["nearest_unstable"]):
        return said
    where = f"a stretch of {_place(case, remote)}" if "path" in remote else state(remote)
    return f"{said}, except at volumes that it should never take, as at {where}"


def _first_ending(case: Record) -> str:
    """A law that locks is of no use beyond, however stable it is until then."""
    ends = (path for path in case["paths"] if path["ending"])
    if not (path := min(ends, key=lambda x: _size(x["reached"]), default=None)):
        return ""
    place = f"{test_name(case, path)} ends at a stretch of {number(path['reached'])}"
    return f"; but {place}, where {path['ending']}"


def _is_sooner(case: Record) -> bool:
    """Whether the state off the paths lies within the bounds that the paths give."""
    upper, lower = (_bound(case, sense) for sense in SENSES)
    most, *_, least = case["off_the_paths"]["stretches"]
    return bool(most < 0.99 * upper["from"] if upper else lower and least > 1.01 * lower["from"])


def details(case: Record) -> Iterator[str]:
    """The paragraphs that follow the headline of a lone material."""
    if nearest := case["nearest_unstable"]:
        said = f"The unstable state nearest to F = I that was found has {state(nearest)}"
        said += _direction(case, nearest) + "."
        if nearest["remote"]:
            said += (
                " A nearly incompressible material never changes its volume so much, so that is a "
                "fact about the formula."
            )
            if not any(limit["remote"] and limit["certificate"] for limit in case["limits"]):
                said += " It was not proved, and does not count in the verdict."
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


def _remote(limit: Record) -> str:
    return f"; remote: J = {limit['J']:.3g}" if limit["remote"] else ""


def note(case: Record, limit: Record) -> str:
    if limit["criterion"] == "ellipticity":
        proved = "proved" if limit["certificate"] else "not proved"
        kink = ": a kink or a jump in the energy" * (limit["from"] == limit["to"])
        return proved + kink + _remote(limit)
    volumetric = [
        x for x in case["limits"] if (x["path"], x["sense"]) == ("volumetric", limit["sense"])
    ]
    if limit not in volumetric or any(x["criterion"] == "ellipticity" for x in volumetric):
        return _remote(limit).removeprefix("; ")
    if limit["criterion"] == "dead-load":
        return "usual: sound rubbers fail under equal dead loads too"
    halved = abs(limit["from"] ** case["dimension"] - 0.5) < 0.02
    return "harmless: any (J − 1)² term fails at J = 1/2" if halved else ""
