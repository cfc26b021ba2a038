# `mkdocs build` writes the manual to build/site, and `mkdocs serve` shows it. A broken link fails the build.
# docs/site/hooks.py gathers the pages and makes the navigation.
site_name: dctsym
docs_dir: docs/site
site_dir: build/site
exclude_docs: |
  *.py
  __pycache__/
use_directory_urls: false
strict: true
validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
hooks:
  - docs/site/hooks.py
watch: [README.md, dctsym, docs, notebooks]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [style.css]
markdown_extensions:
  - tables
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {warnings: false}
            docstring_section_style: list
            extensions: [docs/site/examples.py]
            filters: ["!^_", "^__call__$", "^__getitem__$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
