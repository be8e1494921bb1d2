site_name: sapfc
site_description: Surface phase-field-crystal models of thin crystalline sheets
site_dir: build/site
# So that the site also works when it is opened from the disk, with no network.
use_directory_urls: false

exclude_docs: draw_gallery.py

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.indexes, navigation.sections]

nav:
  - Home: index.md
  - which-model.md
  - installation.md
  - tutorial.md
  - gallery.md
  - Tasks:
      - elastic.md
      - graphene.md
      - stacks.md
      - height-maps.md
      - atoms.md
      - extending.md
  - For every task:
      - scales.md
      - initial-states.md
      - loads.md
      - solvers.md
      - running.md
      - analysis.md
      - plots.md
      - clusters.md
  - Equations:
      - model.md
      - dynamics.md
      - theory.md
  - Reference:
      - scripts.md
      - commands.md
      - configuration.md
      - run-files.md
      - materials.md
      - API:
          - api/index.md
          - api/models.md
          - api/initial-states.md
          - api/running.md
          - api/analysis.md
          - api/plot.md
          - api/io.md
          - api/theory.md
          - api/extend.md
  - About:
      - validation.md
      - performance.md
      - upgrading.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.snippets: {check_paths: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
