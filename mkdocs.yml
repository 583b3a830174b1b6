site_name: latentwalk
site_description: An open gait and fall monitor
site_dir: build/site
# So that the site also works from a folder, with no server.
use_directory_urls: false
hooks: [.ci/site_pages.py]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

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
          paths: [build/typecheck]
          options:
            extensions: [griffe_sphinx]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

# The hook leaves out a page that does not exist, and lists under "More" any that is not named here.
nav:
  - index.md
  - Overview: repository/README.md
  - For carers: [carers.md]
  - Setting up:
      - raspberry-pi.md
      - sensors.md
      - phones.md
      - alarm.md
      - configuration.md
      - live-page.md
      - station.md
      - sensor-faults.md
      - troubleshooting.md
  - Falls: [falls.md, fall-training.md, walking-model.md, models.md]
  - Gait research:
      - files.md
      - gait.md
      - unsteady-walking.md
      - gait-phases.md
      - segmentation.md
      - activity.md
      - walker.md
      - report.md
      - data.md
  - Figures: [fall-figures.md, alarm-figures.md, gait-figures.md, method-figures.md, sensor-figures.md, performance.md]
  - Integrating:
      - events.md
      - api.md
      - examples.md
      - export.md
      - firmware.md
      - writing-a-driver.md
      - walker-protocol.md
  - API reference: []
  - Contributing: [architecture.md, development.md]
  - glossary.md
  - Changelog: repository/CHANGELOG.md
