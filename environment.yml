# The solvers from conda-forge. docs/clusters.md says how to install resolvent-hpc beside them.
name: resolvent-hpc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.10
  - petsc=*=complex*
  - slepc=*=complex*
  - petsc4py>=3.18
  - slepc4py>=3.18
  - openmpi
  - mpi4py
  - h5py=*=mpi_openmpi*
  - numpy>=1.24
  - scipy>=1.10
  - matplotlib-base>=3.6
  - meshio>=5.3.5
  - pillow>=9.1
  - pywavelets>=1.4
  - pyyaml>=6
  - pydantic>=2.10,<3
  - pip
