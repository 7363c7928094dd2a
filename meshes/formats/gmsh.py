"""Gmsh files, cut down to plain nodes and elements and then read by meshio.

meshio stumbles on partitions, parametric coordinates and some physical groups, none of which we
need. Gmsh's own library would read them, but it runs a file that is not a mesh as a script.
"""

import codecs
import functools
import io
import itertools
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from morrey.meshes.formats.contents import Contents, MeshFileError, from_meshio

_OPENING = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
_NEEDED = ("MeshFormat", "Nodes", "Elements")
_SIMPLICES = (2, 4)  # Gmsh's element types
_ONE_PARTITION = (
    "it holds one partition of a larger mesh: save it without Mesh.PartitionSplitMeshFiles"
)


def read(path: Path) -> Contents:
    from meshio.gmsh.main import read_buffer

    sections = _sections(path.read_bytes())
    if "ParametricNodes" in sections:
        sections["Nodes"] = sections["ParametricNodes"]
    if missing := [name for name in _NEEDED if name not in sections]:
        raise ValueError(f"it has no ${missing[0]}")
    version, mode, width = sections["MeshFormat"].split()[:3]
    binary = mode == b"1"
    if version.startswith(b"2"):
        if "ParametricNodes" in sections:
            sections["Nodes"] = _plain_nodes_2(sections["Nodes"], binary)
        sections["Elements"] = _plain_elements_2(sections["Elements"], binary)
    elif version == b"4":  # Gmsh means 4.0, and meshio would take it for 4.1
        sections["MeshFormat"] = sections["MeshFormat"].replace(b"4", b"4.0", 1)
    elif version == b"4.1":
        sections["Nodes"] = _plain_nodes_4(_Numbers(sections["Nodes"], binary, int(width)))
        if "PartitionedEntities" in sections:
            _check_partitions_4(_Numbers(sections["PartitionedEntities"], binary, int(width)))
    # meshio reads with np.fromfile, so a real file it must be.
    with tempfile.TemporaryFile() as file:
        for name in _NEEDED:
            file.write(b"$%b\n%b\n$End%b\n" % (name.encode(), sections[name], name.encode()))
        file.seek(0)
        with _NothingSkipped(io.FileIO(file.fileno(), closefd=False)) as strict:
            return from_meshio(read_buffer(strict))


class _NothingSkipped(io.BufferedReader):
    """meshio iterates only to skip to a section's end, which would hide a count that is too low."""

    def __next__(self) -> bytes:
        line = super().__next__()
        if line.strip() and not line.lstrip().startswith(b"$End"):
            raise ValueError("a section holds more than it declares")
        return line


def _sections(data: bytes) -> dict[str, bytes]:
    data = data.removeprefix(codecs.BOM_UTF8)
    sections: dict[str, bytes] = {}
    position = 0
    while opening := _OPENING.match(data, position):
        name, closing = opening[1].decode(), b"\n$End" + opening[1]
        end = data.find(closing, opening.end() - 1)
        if end < 0:
            raise ValueError(f"${name} has no end")
        body = data[opening.end() : end]
        # Gmsh repeats the mesh when it appends a view to a file.
        if sections.setdefault(name, body) != body and name in ("Nodes", "Elements"):
            raise MeshFileError(f"it has several ${name} sections: save it again with Gmsh")
        position = end + len(closing)
    if data[position:].strip():
        raise ValueError(f"expected a section at byte {position}")
    return sections


class _Numbers:
    """The numbers of a section, in text or in binary, taken from the front."""

    def __init__(self, body: bytes, binary: bool, width: int = 8) -> None:
        self.binary, self.size_type = binary, f"u{width}"
        self.rest = np.frombuffer(body, np.uint8) if binary else np.array(body.split(), object)

    def take(self, kind: str, count: int) -> np.ndarray:
        length = count * np.dtype(kind).itemsize if self.binary else count
        if not 0 <= length <= len(self.rest):
            raise ValueError("a section holds less than it declares")
        taken, self.rest = self.rest[:length], self.rest[length:]
        return taken.view(kind) if self.binary else taken.astype(kind)

    def size(self) -> int:
        return int(self.take(self.size_type, 1)[0])

    def counted(self) -> np.ndarray:
        """Integers that come after their number."""
        return self.take("i4", self.size())

    def written(self, arrays: list[np.ndarray]) -> bytes:
        """What is to stand in place of the section, which must have been taken whole."""
        if len(self.rest):
            raise ValueError("a section holds more than it declares")
        if self.binary:
            return b"".join(array.tobytes() for array in arrays)
        return "\n".join(" ".join(map(repr, array.ravel().tolist())) for array in arrays).encode()


def _plain_nodes_2(body: bytes, binary: bool) -> bytes:
    count, _, rest = body.partition(b"\n")
    numbers, kept = _Numbers(rest, binary), []
    for _ in range(int(count)):
        kept += [numbers.take("i4", 1), numbers.take("f8", 3)]
        dimension, _entity = numbers.take("i4", 2).tolist()
        numbers.take("f8", dimension if dimension < 3 else 0)
    return count + b"\n" + numbers.written(kept)


def _plain_nodes_4(numbers: _Numbers) -> bytes:
    header = numbers.take(numbers.size_type, 4)
    blocks, missing, _, highest_tag = header.tolist()
    kept = [header]
    for _ in range(blocks):
        dimension, entity, parametric = numbers.take("i4", 3).tolist()
        count = numbers.size()
        tags = numbers.take(numbers.size_type, count)
        if tags.max(initial=0) > highest_tag:  # meshio would fill an array of that length
            raise ValueError("a node's number is out of range")
        columns = 3 + (dimension if parametric else 0)
        points = numbers.take("f8", count * columns).reshape(count, columns)[:, :3]
        kept += [np.array([dimension, entity, 0], "i4"), np.array([count], tags.dtype)]
        kept += [tags, points]
        missing -= count
    if missing:
        raise ValueError("the nodes are miscounted")
    return numbers.written(kept)


class _Element(NamedTuple):
    kind: int
    tags: list[int]  # its group and entity, then how many partitions it is in, and which
    nodes: list[int]


def _plain_elements_2(body: bytes, binary: bool) -> bytes:
    """Without tags, whose number varies in a partitioned mesh."""
    count, _, rest = body.partition(b"\n")
    elements = list(_binary_elements_2(rest) if binary else _text_elements_2(rest))
    owners = {tuple(element.tags[3:4]) for element in elements if element.kind in _SIMPLICES}
    if len(owners) == 1 and () not in owners:
        raise MeshFileError(_ONE_PARTITION)
    if len(elements) != int(count):
        raise ValueError("the elements are miscounted")
    if binary:
        rows = ([kind, 1, 0, 0, *nodes] for kind, _, nodes in elements)
        return count + b"\n" + np.fromiter(itertools.chain.from_iterable(rows), "i4").tobytes()
    lines = (" ".join(map(str, [0, kind, 0, *nodes])).encode() for kind, _, nodes in elements)
    return b"\n".join([count, *lines])


def _text_elements_2(body: bytes) -> Iterator[_Element]:
    for line in body.strip().splitlines():
        number, kind, tag_count, *rest = map(int, line.split())
        if len(rest) != tag_count + _node_count(kind):
            raise ValueError(f"element {number} has the wrong number of nodes")
        yield _Element(kind, rest[:tag_count], rest[tag_count:])


def _binary_elements_2(body: bytes) -> Iterator[_Element]:
    numbers = _Numbers(body, binary=True)
    while len(numbers.rest):
        kind, count, tag_count = numbers.take("i4", 3).tolist()
        width = 1 + tag_count + _node_count(kind)
        for _, *rest in numbers.take("i4", count * width).reshape(count, width).tolist():
            yield _Element(kind, rest[:tag_count], rest[tag_count:])


@functools.cache
def _node_count(kind: int) -> int:
    from meshio._common import num_nodes_per_cell
    from meshio.gmsh import gmsh_to_meshio_type

    if kind not in gmsh_to_meshio_type:
        raise ValueError(f"element type {kind} is unknown")
    return int(num_nodes_per_cell[gmsh_to_meshio_type[kind]])


def _check_partitions_4(numbers: _Numbers) -> None:
    declared = numbers.size()
    numbers.take("i4", 2 * numbers.size())  # the ghost entities
    if declared > 1 and len(set(_sole_owners(numbers))) == 1:
        raise MeshFileError(_ONE_PARTITION)


def _sole_owners(numbers: _Numbers) -> Iterator[int]:
    """The partition of each entity that does not lie between several."""
    for dimension, count in enumerate([numbers.size() for _ in range(4)]):
        for _ in range(count):
            numbers.take("i4", 3)  # its tag, and its parent's dimension and tag
            if len(partitions := numbers.counted()) == 1:
                yield int(partitions[0])
            numbers.take("f8", 6 if dimension else 3)  # its bounding box
            numbers.counted()  # its physical groups
            if dimension:
                numbers.counted()  # its boundary
