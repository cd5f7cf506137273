# mkdocs build --strict    writes the manual to site/, which needs no server and no internet.
site_name: TrailSwarm
site_description: A Mesa framework for agent-based models, whose ordinary agents run compiled.
use_directory_urls: false
exclude_docs: /site/*.py
watch: [README.md, notebooks]

theme:
  name: material
  font: false  # Material would fetch its fonts from the internet.
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.tabs, search.highlight]
  palette:
    primary: teal
extra:
  generator: false
  polyfills: [site/iframe-worker.js]  # Material would otherwise fetch a script of this name.
extra_css: [site/manual.css]

hooks: [docs/site/api_pages.py, docs/site/clone_links.py]
plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"/`]+|\.(?!\d)'  # So that `shuffle_do` is found in `agents.shuffle_do("step")`.
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            filters: ["!^_"]
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
not_in_nav: /clone/

nav:
  - Start:
      - TrailSwarm: index.md
      - first-model.md
      - porting.md
      - viewer.md
      - The course: course.md
  - How-to:
      - how-to/README.md
      - how-to/references.md
      - how-to/groups.md
      - how-to/lists-and-arrays.md
      - how-to/births.md
      - how-to/dicts.md
      - how-to/python-calls.md
      - how-to/events.md
      - how-to/compiled-ticks.md
      - how-to/changing-networks.md
      - how-to/routes.md
      - how-to/fields.md
      - how-to/three-dimensions.md
      - how-to/nearest-neighbours.md
      - how-to/agents-from-a-table.md
      - how-to/graphs.md
      - how-to/fit-a-series.md
      - how-to/tables.md
      - how-to/histories.md
  - Models:
      - writing-a-model.md
      - agents.md
      - spaces.md
      - events.md
      - rules.md
      - kernels.md
      - active-walkers.md
  - Experiments and data:
      - experiments.md
      - recording.md
      - fitting.md
      - tables.md
      - maps.md
      - formats.md
  - Scenarios:
      - gallery.md
      - classics.md
      - locusts.md
      - army-ants.md
      - ant-trail.md
      - robot-ring.md
      - evacuation.md
      - footpaths.md
      - trunk-trails.md
      - daphnia.md
      - changing-a-rule.md
      - reproduction.md
  - API:  # docs/site/api_pages.py adds a page for each module.
      - api.md
  - Project:
      - contributing.md
      - architecture.md
      - performance.md
