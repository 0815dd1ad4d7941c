site_name: gr-noiserecycling
site_dir: build/site
use_directory_urls: false
strict: true
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
theme: {name: readthedocs, highlightjs: false}
hooks: [.ci/manual.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: source
            filters: ["!^_", "!^(work|general_work|forecast|start|stop)$"]
            inherited_members: true
nav:
  - index.md
  - tutorial.md
  - own-signal.md
  - install.md
  - blocks.md
  - python.md
  - api.md
  - commands.md
  - sweeps.md
  - scenarios.md
  - frame-log.md
  - radios.md
  - recordings.md
  - devices.md
  - wifi.md
  - wifi-formats.md
  - wifi-b.md
  - wifi-wide.md
  - wifi-channels.md
  - antennas.md
  - streams.md
  - collisions.md
  - canceller.md
  - method.md
  - receiver.md
  - results.md
  - performance.md
  - architecture.md
