"""Print calculix.csv: the Cauchy stress of each card in cards.inp, on one element. It needs ccx."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
F = np.array([[1.3, 0.1, 0.0], [0.05, 0.95, -0.1], [0.0, 0.15, 0.85]])
CORNERS = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])


def job(material):
    nodes = [f"{k}, {x}, {y}, {z}" for k, (x, y, z) in enumerate(CORNERS, 1)]
    moves = np.ndenumerate(CORNERS @ (F - np.eye(3)).T)
    return [
        *("*NODE", *nodes, "*ELEMENT, TYPE=C3D8, ELSET=ALL", "1, 1, 2, 3, 4, 5, 6, 7, 8"),
        material.strip(),
        f"*SOLID SECTION, ELSET=ALL, MATERIAL={name(material)}",
        *("*STEP, NLGEOM", "*STATIC", "1., 1.", "*BOUNDARY"),
        *(f"{k + 1}, {i + 1}, {i + 1}, {u:.10f}" for (k, i), u in moves),
        *("*EL PRINT, ELSET=ALL", "S", "*END STEP", ""),
    ]


def name(material):
    return material.splitlines()[0].partition("=")[2]


if __name__ == "__main__":
    print("name,xx,yy,zz,xy,xz,yz")
    for text in (HERE / "cards.inp").read_text().split("*MATERIAL")[1:]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "job.inp").write_text("\n".join(job("*MATERIAL" + text)))
            subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True)
            print(name(text), *Path(folder, "job.dat").read_text().split()[-6:], sep=",")
