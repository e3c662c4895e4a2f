site_name: fastde
site_description: Differential evolution for Python, compiled with Numba
use_directory_urls: false # so that the built pages also work from a disk
exclude_docs: "*.py"

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - tutorial.md
  - How-to guides:
      - how-to/install.md
      - how-to/choose.md
      - how-to/objectives.md
      - how-to/stop.md
      - how-to/variables.md
      - how-to/constraints.md
      - how-to/continue.md
      - how-to/ask-and-tell.md
      - how-to/workers.md
      - how-to/simulators.md
      - how-to/large-problems.md
      - how-to/scipy.md
      - how-to/sweeps.md
      - how-to/reports.md
      - how-to/own-algorithm.md
      - how-to/reproduce.md
  - Reference:
      - reference/minimize.md
      - reference/scipy.md
      - reference/studies.md
      - reference/problems.md
      - reference/variants.md
      - reference/options.md
      - How auto works: reference/auto.md
      - reference/command-line.md
      - reference/limits.md
      - reference/formats.md
  - Evidence:
      - evidence/speed.md
      - evidence/quality.md
      - evidence/large-scale.md
      - evidence/papers.md
  - The project:
      - upgrading.md
      - development.md
