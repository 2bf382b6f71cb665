# FEniCSx and all that hm_fenicsx uses, for conda, mamba or micromamba.
name: hm_fenicsx
channels:
  - conda-forge
dependencies:
  - fenics-dolfinx=0.11
  - dolfinx_mpc=0.11
  - petsc=*=real*
  - slepc4py
  - mpich
  - c-compiler
  - cffi
  - pyfftw
  - scipy
  - threadpoolctl
  - tqdm
  - xarray
  - python-gmsh
  - pyvista>=0.45
  - matplotlib-base>=3.7
  - imageio-ffmpeg
  - pip
