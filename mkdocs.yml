site_name: cellmatch
site_description: Stations, pilots, powers and carriers for the users of a mobile network
strict: true
# Links name their files, so the built pages also open straight from a folder.
use_directory_urls: false

theme:
  name: material
  font: false # web fonts would need the internet
  features: [navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
  - toc:
      permalink: true

validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

exclude_docs: |
  *.py
  __pycache__/

nav:
  - Home: index.md
  - Concepts:
      - Association and prices: concepts/association.md
      - Pilots, powers and plans: concepts/plans.md
      - Carriers and turns: concepts/carriers.md
      - The usual practice: concepts/usual-practice.md
      - Audits: concepts/audits.md
  - Tutorial:
      - From files to a gain: tutorial.md
  - How-to:
      - Read your files: files.md
      - Plan on the map: map.md
      - Plan pilots and powers: plans.md
      - Balance two carriers: carriers.md
      - Steer a live network: live-network.md
      - Use your own rates: your-own-rates.md
      - Run the service: operations.md
      - Train a model: training.md
  - Reference:
      - The API: api.md
      - The command line: command-line.md
      - The radio model: radio-model.md
      - Architecture: architecture.md
      - Changelog: changelog.md
  - Benchmarks:
      - Gains and speed: benchmarks.md
      - The paper, reproduced: paper.md
