site_name: streamgain
site_description: Load forecasts for a zone, feeder, building or home that is new
use_directory_urls: false  # So that the built pages also open from a folder.

theme:
  name: material
  font: false  # The theme's fonts would be fetched from the network.
  features: [content.code.copy, navigation.footer, navigation.sections]

nav:
  - Home: index.md
  - One meter:
      - Tutorial: tutorial.md
      - Hours: hours.md
      - Solar panels: solar.md
      - A new customer's year: year.md
  - A portfolio:
      - Backtests and forecasts: commands.md
      - A supplier's day: supplier.md
      - Feeders at risk: peaks.md
      - Totals: portfolio.md
      - At the gate: gate.md
      - Scores and the report: scores.md
      - A daily job: daily.md
      - The live feed: live.md
      - HTTP: http.md
      - Spark: spark.md
  - river and the statistics:
      - LoadForecaster: forecaster.md
      - The model: model.md
      - What a meter borrows: pretrained.md
      - TransferRegressor: regressor.md
      - The method: method.md
      - p-values: p-values.md
      - The paper: paper.md
  - Reference:
      - Reading files: files.md
      - Layouts: layouts.md
      - API: api.md
      - Accuracy: accuracy.md
      - Speed: speed.md
      - Contributing: contributing.md

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # Read the source: importing it would need Spark.
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
