"""XDMF files, read by meshio."""

from pathlib import Path
from xml.etree import ElementTree

from morrey.meshes.formats.contents import Contents, from_meshio


def read(path: Path) -> Contents:
    """The first grid alone, since DOLFINx appends tags and functions as further grids."""
    from meshio.xdmf.main import XdmfReader

    root = ElementTree.parse(path).getroot()
    for domain in root:
        for grid in domain.findall("Grid")[1:]:
            domain.remove(grid)
    reader = XdmfReader(str(path))
    parse = reader.read_xdmf2 if root.get("Version", "3")[0] == "2" else reader.read_xdmf3
    return from_meshio(parse(root))
