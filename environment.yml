# FEniCSx and what it is compiled against, as conda-forge builds them. 'make' adds the rest with pip.
name: lcn
channels:
  - conda-forge
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  # With BLIS, which conda may choose, the algebra of small matrices takes 50 times as long.
  - libblas=*=*openblas
  - slepc4py
  - mpich
  - python-gmsh>=4.13
  - pip
