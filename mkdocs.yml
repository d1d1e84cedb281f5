site_name: stochepi
site_description: Find out when the deterministic prediction of an epidemic fails
site_dir: build/site
use_directory_urls: false # so that the site works from a folder, with no server
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [style.css]

hooks: [tools/site.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: spacy
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            line_length: 80
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}

nav:
  - Home: index.md
  - Learn:
      - tutorial.md
      - readings.md
      - failures.md
      - experiments/README.md
      - lessons.md
  - Use:
      - model-text.md
      - your-model.md
      - groups.md
      - comparison.md
      - methods.md
      - endings.md
      - scenarios.md
      - experiments.md
      - results.md
      - models.md
  - Look up:
      - api.md
      - reference.md
      - glossary.md
      - references.md
      - performance.md
      - validation.md
      - architecture.md
