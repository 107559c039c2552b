# conda supplies Python; pyproject.toml supplies everything else.
name: rpcompendium
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -e .[notebooks,lab,sklearn,dask,test]
