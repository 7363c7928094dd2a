"""A second checker, from the words of docs/certificates.md. It shares no code with morrey."""

import functools
import itertools
import json
import math
import re
from collections import defaultdict
from fractions import Fraction

import numpy as np
from sceptic_formulas import cof, det, energy, inverse, need


def rational(text):
    need(type(text) is str and re.fullmatch(r"-?[0-9]+(/0*[1-9][0-9]*)?", text))
    return Fraction(text)


def table(rows, width, read=rational):
    need(type(rows) is list and rows and all(type(r) is list and len(r) == width for r in rows))
    return np.array([[read(entry) for entry in row] for row in rows], object)


def without_repeats(pairs):
    need(len(dict(pairs)) == len(pairs))
    return dict(pairs)


def are_apart(a, b):
    """Whether a plane parts two simplices. If any does, one along d − 1 of their edges does."""
    edges = [p - q for cell in (a, b) for p, q in itertools.combinations(cell, 2)]
    for along in itertools.combinations(edges, a.shape[1] - 1):
        normal = cof(np.array([along[0], *along]))[0]
        low, high = sorted([sorted(a @ normal), sorted(b @ normal)], key=sum)
        if normal.any() and low[-1] <= high[0]:
            return True
    return False


def check_polytope(points, cells, at_boundary):
    for a, b in itertools.product(at_boundary, cells):
        A, B = points[list(a)], points[list(b)]
        if a != b and (A.min(0) <= B.max(0)).all() and (B.min(0) <= A.max(0)).all():
            need(are_apart(A, B))
            for node in set(b) - set(a):
                weights = (points[node] - A[0]) @ inverse(A[1:] - A[0])
                need(min(weights) < 0 or sum(weights) > 1)


def check_box(edges, points, boundary, volume, periodic_field):
    d = len(edges)
    need(len(edges.T) == d and volume == math.factorial(d) * abs(det(edges)))
    places, sides = points @ inverse(edges), defaultdict(dict)
    for facet in map(list, boundary):
        found = [(k, end) for k in range(d) for end in (0, 1) if (places[facet, k] == end).all()]
        need(found and places[facet].min() >= 0 and places[facet].max() <= 1)
        if periodic_field is not None:
            at = {tuple(np.delete(places[v], found[0][0])): [*periodic_field[v]] for v in facet}
            sides[found[0]][frozenset(at)] = at
    need(all(sides[k, 0] == sides[k, 1] for k in range(d)))


def gap(text):
    """The gap of a certificate that holds for its rationals."""
    content = defaultdict(lambda: None, json.loads(text, object_pairs_hook=without_repeats))
    density, domain, parameters = content["density"], content["domain"], content["parameters"]
    need(type(content["format"]) is int and content["format"] == 1)
    need(type(density) is type(domain) is type(parameters) is type(density.get("let")) is dict)
    m, d = density["shape"]
    xi, points, field = (
        table(content["xi"], d),
        table(content["points"], d),
        table(content["field"], m),
    )
    need(m in (1, 2, 3, 4) and d in (2, 3) and len(xi) == m and len(field) == len(points))
    values = {name: rational(value) for name, value in parameters.items()}
    f = functools.partial(energy, density["formula"], density["let"], values)

    def node(number):
        need(type(number) is int and 0 <= number < len(points))
        return number

    cells = [*map(tuple, table(content["cells"], d + 1, node))]
    owners, volume, integral = defaultdict(dict), 0, 0
    for cell in cells:
        E, R = (rows[list(cell[1:])] - rows[cell[0]] for rows in (points, field))
        need(det(E) > 0)
        volume, integral = volume + det(E), integral + det(E) * f(xi + (inverse(E) @ R).T)
        for apex in cell:
            facet = tuple(sorted(set(cell) - {apex}))
            side = det(points[list(facet)] - points[apex]) > 0
            need(side not in owners[facet])
            owners[facet][side] = cell
    boundary = {facet: min(own.values()) for facet, own in owners.items() if len(own) == 1}
    periodic = content["boundary"] == "periodic"
    if domain.get("kind") == "box":
        check_box(
            table(domain.get("edges"), d), points, boundary, volume, field if periodic else None
        )
    else:
        need(domain.get("kind") == "polytope" and not periodic)
        need({tuple(sorted(row)) for row in table(domain.get("facets"), d, node)} == set(boundary))
        check_polytope(points, cells, set(boundary.values()))
    if not periodic:
        need(content["boundary"] == "dirichlet")
        need(not any(field[list(facet)].any() for facet in boundary))
    need((found := integral / volume - f(xi)) <= rational(content["bound"]) < 0)
    return found
