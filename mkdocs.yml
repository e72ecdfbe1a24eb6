site_name: rvcore
theme: readthedocs
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # Read from the built package: `sample` is compiled, and the names load lazily.
            force_inspection: true
            show_root_heading: true
            show_root_full_path: false
            filters: ["!^_"]
            show_source: false
            show_bases: false
            heading_level: 3
            docstring_options:
              warnings: false
nav:
  - index.md
  - choosing.md
  - recipes.md
  - inversion.md
  - families.md
  - parameters.md
  - grids.md
  - rejection.md
  - urn.md
  - posteriors.md
  - formulas.md
  - accuracy.md
  - proofs.md
  - reproducibility.md
  - migrating.md
  - scipy.md
  - qmc.md
  - dask.md
  - extending.md
  - reference.md
  - performance.md
  - platforms.md
  - changelog.md
  - Methods:
      - methods/formulas.md
      - methods/search.md
      - methods/fit.md
      - methods/noise.md
      - methods/table.md
      - methods/families.md
      - methods/entries.md
      - methods/envelopes.md
  - architecture.md
  - glossary.md
