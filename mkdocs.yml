# `./run docs` builds the manual into build/site. Any warning fails the build.
site_name: centralpath
site_dir: build/site
strict: true
use_directory_urls: false  # so that the pages also open from the disk

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme's fonts would load from another host
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

hooks:
  - scripts/docs_hooks.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [solvers, client]
          options:
            docstring_style: google
            docstring_section_style: list
            extensions: [scripts/docs_docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

not_in_nav: /repository/

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Using the library:
      - api.md
      - verification.md
      - modelling.md
      - formats.md
      - adapters.md
      - reports.md
  - Case studies:
      - studies.md
      - studies/power-flow.md
      - studies/routing.md
      - studies/production.md
      - studies/regression.md
      - studies/classification.md
      - studies/sizing.md
  - The service:
      - service.md
      - jobs.md
      - batches.md
      - operations.md
      - storage.md
      - cluster.md
      - deployment.md
  - Algorithms:
      - methods.md
      - notation.md
      - mehrotra.md
      - presolve.md
      - nonlinear.md
      - simplex.md
      - trajectory-methods.md
      - linear-algebra.md
      - performance.md
  - API reference:
      - reference/centralpath.md
      - reference/studies.md
      - reference/generators.md
      - reference/client.md
  - Contributing:
      - contributing/index.md
      - architecture.md
      - contributing/methods.md
      - contributing/formats.md
      - contributing/studies.md
      - contributing/test-sets.md
