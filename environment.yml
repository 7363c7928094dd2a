# For macOS and ARM, where the DOLFINx wheel does not run. This route is untested.
#   conda env create -f environment.yml && conda activate morrey && pip install --no-deps .
name: morrey
channels: [conda-forge]
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - slepc4py
  - mpich
  - c-compiler
  - clarabel>=0.11
  - h5py
  - jinja2
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - numpy>=2
  - pip
  - python-flint>=0.9
  - pyvista
  - ruamel.yaml>=0.18
  - scipy>=1.14
  - scs
  - setuptools
  - threadpoolctl>=3.5
  - tqdm
