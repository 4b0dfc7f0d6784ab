# The environment that ./run builds. Add a package here and the next ./run rebuilds it.
name: wattwait
channels:
  - conda-forge
dependencies:
  # The oldest that wattwait supports. It is fixed, since environment-test.yml must fit it later.
  - python 3.11.*
  - pip
  - setuptools >=77
  - numpy >=2.0
  - scipy >=1.15
  # A later Numba works, but compiles at half the speed until models/support/compiler/linking.py is tried with it.
  - numba >=0.61,<0.69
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
  - mat73 >=0.65
  - charset-normalizer >=3.3
  - openpyxl >=3.1
  - tomli-w >=1.0
  - gymnasium >=1.0
  # IPOPT, and the library behind Pyomo's bridge to it
  - pyomo >=6.8,<7
  - cyipopt >=1.5
  - ipopt >=3.14
  - ampl-asl
  - pip:
      - pyscipopt>=5.5
