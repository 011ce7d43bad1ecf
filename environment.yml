# Conda supplies Python; pip installs the project at its tested versions.
name: hetnet
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
