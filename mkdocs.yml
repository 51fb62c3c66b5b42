site_name: bayes_sr
site_description: Bayesian stock-recruitment models and escapement goals for salmon
# Any warning fails the build.
strict: true
use_directory_urls: false

# Each page of docs/ and each notebook needs a line here. index.md is the README, and the hooks write api/.
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/review.md
      - guides/declining.md
      - guides/spawners.md
      - guides/harvest-rules.md
      - guides/region.md
      - guides/forecast.md
      - Work in a notebook: guides/notebook.md
  - app.md
  - Your data:
      - input.md
      - counts.md
  - Models:
      - models.md
      - advice.md
      - goals.md
      - comparison.md
      - projections.md
      - forecasts.md
      - simulation.md
      - classical.md
      - papers.md
      - assessments.md
      - benchmarks.md
  - Notebooks:
      - notebooks/index.md
      - notebooks/goal_range.md
      - notebooks/fraser_pinks.md
      - notebooks/comparing_curves.md
      - notebooks/forecasts.md
      - notebooks/projections.md
      - notebooks/extending.md
      - notebooks/walters_ludwig.md
  - Reference:
      - reference.md
      - api/functions.md
      - api/classes.md
      - api/results.md
      - api/plots.md
      - api/simulation.md
      - api/command.md
      - batch.md
      - saved-fits.md
      - files.md
      - Data sets:
          - data/index.md
          - public-data.md
      - upgrading.md
  - glossary.md
  - Development:
      - developing.md
      - compiler.md

exclude_docs: /hooks/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The reader's own fonts, so that a page fetches nothing from elsewhere.
  font: false
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.top, search.highlight]
extra_css: [theme/site.css]
watch: [README.md, bayes_sr, notebooks]

hooks:
  - docs/hooks/repository.py
  - docs/hooks/equations.py
  - docs/hooks/api.py
  - docs/hooks/command.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/hooks/docstrings.py]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            separate_signature: true
            line_length: 88
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      # The anchors that GitHub gives, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
