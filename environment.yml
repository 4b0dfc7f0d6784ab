# The environment that ./run builds. Add a package here and the next ./run rebuilds it.
name: wattwait
channels:
  - conda-forge
dependencies:
  - python >=3.11,<3.13
  - pip
  - setuptools >=77
  - numpy >=2.0
  - scipy >=1.15
  - numba >=0.61
  - pandas >=2.2.2
  - matplotlib-base >=3.10.7
  - pydantic >=2.7
  - click >=8.2
  - rich >=13
  - jinja2 >=3.1
  - filelock >=3.13
  - platformdirs >=4
  - threadpoolctl >=3.3
  - psutil >=5.9
  - cloudpickle >=3
  - distributed >=2025.1
  - h5py >=3.11
  - openpyxl >=3.1
  - tomli-w >=1.0
  # IPOPT, and what it takes to compile Pyomo's bridge to it
  - pyomo >=6.8,<7
  - cyipopt >=1.5
  - ipopt >=3.14
  - ampl-asl
  - cxx-compiler
  # Tests and checks
  - pytest >=8
  - pytest-xdist >=3.5
  - hypothesis >=6.100
  - mpmath >=1.3
  - ruff >=0.16,<0.17
  - mypy >=2.3,<2.4
  - python-build >=1.2
  - pip:
      - import-linter>=2.1
      - pyscipopt>=5.5
      - playwright>=1.45
