site_name: tcsogrand
strict: true
use_directory_urls: false # So that site/index.html opens without a server.
hooks: [docs/site_pages.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions: [pymdownx.highlight, pymdownx.superfences, tables, toc]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            extensions: [docs/site_pages.py:FencedDoctests]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            preload_modules: [_tcsogrand]
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start: index.md
  - tutorial.md
  - Manual:
      - conventions.md
      - codes.md
      - file-formats.md
      - noise-models.md
      - component.md
      - iterative.md
      - rules.md
      - links.md
      - simulation.md
      - rare-events.md
      - captures.md
      - other-tools.md
      - examples.md
  - Background:
      - performance.md
      - paper.md
      - reproduction.md
      - covered-set.md
      - architecture.md
      - glossary.md
  - Reference:
      - reference/codes.md
      - reference/siso.md
      - reference/iterative.md
      - reference/tcsogrand.md
      - reference/commands.md
