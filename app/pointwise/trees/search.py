"""The lowest tree at ξ: many starts of each small form, and then growth where it pays.

Whole trees are optimised, since the first split of the best one often gains nothing by itself.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from morrey.app.pointwise.trees.descent import Descent, Effort, Found, Site
from morrey.app.pointwise.trees.tree import (
    Packed,
    Place,
    Tree,
    grafted,
    leaves,
    places,
    scaled,
    size,
    unpack,
)
from morrey.forms.density import Density, Values
from morrey.forms.features import sampling

# The children of each split: one split, a chain of two, all of depth 2, and the same for depth 3.
FORMS = tuple(
    np.array(children, dtype=np.int64)
    for children in (
        [[-1, -1]],
        [[1, -1], [-1, -1]],
        [[1, 2], [-1, -1], [-1, -1]],
        [[1, -1], [2, -1], [-1, -1]],
        [[1, 4], [2, 3], [-1, -1], [-1, -1], [5, 6], [-1, -1], [-1, -1]],
    )
)
STARTS = (48, 96, 32, 32, 8)  # of each form, at ξ
SPROUTS = (12, 8, 2)  # and at a place within a tree
AUDITION = 12  # random trees, of which the most promising becomes a start
NUDGE = 1e-13  # of all leaves, relative to their distance from ξ
MOST_SPLITS = 48
NEGLIGIBLE = 1e-9  # a share of the gap that is not worth a further split
WORK = {2: 4e6, 3: 3e7}  # by dimension, after which no tree is grown further
FARTHEST = 1e4  # a leaf's distance from ξ, over the largest at which f changes character

EVALUATE, AUDIT = Effort(0), Effort(0, relative=True)
SEEK, ROUGH, FINE = Effort(80, 1e-2, relative=True), Effort(150, 1e-4), Effort(1500, 1e-12)


class Search:
    def __init__(self, density: Density, values: Values, xi: np.ndarray, seed: int) -> None:
        self.density, self.values, self.xi = density, values, xi
        self.rng = np.random.default_rng(seed)
        self.distances, self.chances = sampling.scales(density, values, xi)
        self.unit = float(np.exp(self.chances @ np.log(self.distances)))
        reach = FARTHEST * max(self.distances[self.chances > 0].max(), np.linalg.norm(xi))
        self.descent = Descent(density, values, reach)
        noise = float(np.nan_to_num(density.rounding_error(xi, values), posinf=0))
        self.site = self.descent.site(xi, 2 * noise)

    def simple(self) -> Tree:
        """The lowest single split."""
        return self._best(self._sprouts(self.site, STARTS[:1])).tree

    def afresh(self) -> Tree:
        starts = [self.settled(found.tree) for found in self._sprouts(self.site, STARTS)]
        best = self._best(starts)
        if best.tree is None:  # the gain may be hidden in a narrow basin
            best = self._best(self._sprouts(self.site, [3 * count for count in STARTS[:4]]))
        return self._grown(self._pruned(self._rounded_off(best))).tree

    def bettered(self, tree: Tree, other: Tree) -> Tree:
        """The tree, unless one from a nearby ξ leads to a lower one."""
        own = self._judged(self.descent.polished(self.site, tree, EVALUATE))
        gaining = self.descent.polished(self.site, other, SEEK).tree
        rival = self._best([self.settled(other), self.settled(gaining)])
        return self._grown(self._pruned(rival)).tree if self._beats(rival, own) else tree

    def settled(self, tree: Tree, site: Site | None = None) -> Found:
        """At a local minimum. BFGS is restarted, as its matrix degenerates on a kink."""
        site = site or self.site
        found = self._off_the_jump(site, self.descent.polished(site, tree, FINE))
        for _ in range(3):
            again = self._off_the_jump(site, self.descent.polished(site, found.tree, FINE))
            before, found = found, min(again, found, key=lambda one: one.gap)
            if not found.gap < before.gap * (1 + NEGLIGIBLE / 10):
                break
        return found

    def _off_the_jump(self, site: Site, found: Found) -> Found:
        """A leaf that ends on a jump of f is on either side of it, as rounding has it."""
        if not self.density.switches:
            return found
        nearby = [scaled(found.tree, 1 + step) for step in (NUDGE, -NUDGE)]
        values = [self.descent.polished(site, tree, EVALUATE) for tree in nearby]
        low, high = sorted(values, key=lambda one: one.gap)
        return low if high.gap - low.gap > 1e6 * NUDGE * abs(low.gap) + site.noise else found

    def slid(self, tree: Tree, site: Site, widest: float) -> Found:
        """A descent stops at a jump of f. It can slide along one that is made ever steeper."""
        if tree and self.density.switches:
            widths = sampling.kink_widths(self.density, self.values, self.xi, self.unit)
            smooth, factor = replace(self.density, smooth=True), widest
            while factor > 1e-11:
                narrowed = {name: factor * width for name, width in widths.items()}
                descent = Descent(smooth, {**self.values, **narrowed}, self.descent.reach)
                tree = descent.polished(site, tree, FINE._replace(steps=400)).tree
                factor /= 100
        return self.settled(tree, site)

    def _beats(self, new: Found, old: Found) -> bool:
        return new.gap < old.gap - NEGLIGIBLE * abs(new.gap) - self.site.noise

    def _judged(self, found: Found) -> Found:
        """With the error that cancellation within f can cause, which the descent does not see."""
        if found.tree is None:
            return found
        weights, F = leaves(found.tree, self.xi)
        errors = np.nan_to_num(self.density.rounding_error(F, self.values), posinf=0)
        error = float(np.sum(weights * errors))
        return found._replace(gap=found.gap + error) if error > 10 * self.site.noise else found

    def _best(self, candidates: Sequence[Found]) -> Found:
        """Of trees that tie, the smallest."""
        best = Found(0.0, None)
        for found in sorted(candidates, key=lambda one: size(one.tree)):
            if self._beats(found, best) and self._beats(found := self._judged(found), best):
                best = found
        return best

    def _sprouts(self, site: Site, counts: Sequence[int]) -> list[Found]:
        """For each form, the best that its random starts reach, if that gains."""
        sprouts = []
        for form, count in zip(FORMS, counts, strict=False):
            rows = self._random(count, len(form))
            promise = self.descent.improve(site, Packed(form, np.concatenate(rows)), AUDIT)
            rows = rows[np.arange(count), promise.reshape(count, -1).argmin(axis=1)]
            gaining = self.descent.improve(site, Packed(form, rows), SEEK) < 0
            if len(rows := rows[gaining]):
                gaps = self.descent.improve(site, Packed(form, rows), ROUGH)
                tree = unpack(Packed(form, rows[gaps.argmin()]), len(self.xi))
                sprouts.append(Found(float(gaps.min()), tree))
        return sprouts

    def _random(self, count: int, splits: int) -> np.ndarray:
        """Rows, with the axes (start, audition, split). An audition keeps to one scale."""
        rng, (m, d), axes = self.rng, self.density.shape, (count, AUDITION, splits)
        scales = rng.choice(self.distances, count, p=self.chances)
        scales[rng.random(count) < 0.3] = np.linalg.norm(self.xi) or self.unit
        scales *= np.exp(rng.uniform(-0.7, 1.2, count))
        a, b = (sampling.unit_vectors(rng, math.prod(axes), n).reshape(*axes, n) for n in (m, d))
        a *= scales[:, None, None, None] * np.exp(0.3 * rng.normal(size=(*axes, 1)))
        odds = rng.normal(size=(*axes, 1))
        odds[:, :, 0] -= rng.choice([0, 2, 5], (count, 1, 1))
        return np.concatenate([a, b, odds], axis=-1)

    def _grown(self, best: Found) -> Found:
        limit, idle = self.descent.work + WORK[self.density.shape[1]], 0
        while best.tree and idle < 2 and self.descent.work < limit:
            shoots = self._shoots(best)
            found = self._best([self.settled(shoots)]) if shoots else best
            if self._beats(found, best):
                best, idle = self._pruned(found), 0
            else:
                idle += 1
        return self._rounded_off(best)

    def _shoots(self, best: Found) -> Tree:
        """The tree, with a better subtree at the places where that gains most. None if at none."""
        standing = list(places(best.tree, self.xi))
        offers = []
        for place in standing:
            site = self.descent.site(place.F, self.site.noise)
            present = self.descent.polished(site, place.tree, EVALUATE).gap
            for found in self._offers(site, place, standing):
                gain = place.weight * (present - found.gap)
                if gain > NEGLIGIBLE * abs(best.gap) + self.site.noise:
                    added = size(found.tree) - size(place.tree)
                    offers.append((gain / max(added, 1) ** 0.5, place.route, found.tree))
        offers.sort(key=lambda offer: -offer[0])
        tree, taken = best.tree, list[tuple[int, ...]]()
        for gain, route, graft in offers:
            apart = all(route[: len(other)] != other[: len(route)] for other in taken)
            if not apart or gain < 0.1 * offers[0][0]:
                continue
            if size(larger := grafted(tree, route, graft)) <= MOST_SPLITS:
                tree = larger
                taken.append(route)
        return tree if taken else None

    def _offers(self, site: Site, place: Place, standing: Sequence[Place]) -> Iterator[Found]:
        if not np.isfinite(site.energy) or size(place.tree) > 3:
            return
        yield from self._sprouts(site, SPROUTS)
        if place.tree is None:
            # Where a leaf returns to a matrix that was split before, the tree can repeat itself.
            splits = (other for other in standing if other.tree)
            nearest = min(splits, key=lambda other: float(np.linalg.norm(other.F - place.F)))
            yield self.descent.polished(site, nearest.tree, ROUGH)

    def _pruned(self, best: Found) -> Found:
        """Without the splits that it can do without."""
        start = best
        while best.tree:
            cuts = [
                self.descent.polished(self.site, grafted(best.tree, place.route, rest), EVALUATE)
                for place in places(best.tree, self.xi)
                if place.tree
                for rest in dict.fromkeys([None, *place.tree.layers])
            ]
            cuts.sort(key=lambda cut: cut.gap)
            if not self._beats(start, cuts[0]):
                best = cuts[0]
                continue
            tries = cuts[: 4 if size(best.tree) < 12 else 0]
            mended = (self.descent.polished(self.site, cut.tree, FINE) for cut in tries)
            if not (smaller := next((one for one in mended if not self._beats(start, one)), None)):
                break
            best = smaller
        return best if best is start else self._judged(self.settled(best.tree))

    def _rounded_off(self, best: Found) -> Found:
        if not self.density.switches:
            return best
        found = self._judged(self.slid(best.tree, self.site, 1e-2))
        return found if found.gap < best.gap else best
