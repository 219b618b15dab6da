site_name: Effortmap
site_description: Species maps from opportunistic records, corrected for where people looked

# The site opens from a folder, and fetches nothing. Highlighting would come from the network.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css:
  - manual.css

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guide:
      - Tutorial: guide/tutorial.md
      - Which method to choose: guide/choosing.md
      - Importing records: guide/importing.md
      - Checking records: guide/checking.md
      - Map species: guide/mapspecies.md
      - The joint model: guide/joint.md
      - Correct for roads: guide/roads.md
      - Combine sources: guide/sources.md
      - Hotspots and numbers: guide/hotspots.md
      - Using and checking a model: guide/using-a-model.md
      - The panel: guide/panel.md
      - Glossary: guide/glossary.md
  - Methods:
      - Map species: methods/mapspecies.md
      - The joint model: methods/joint.md
      - The accessibility model: methods/accessibility.md
      - The integrated model: methods/integrated.md
      - Counts in cells: methods/counts.md
      - Predictions, scores and priorities: methods/assessment.md
      - The audit: methods/audit.md
  - Validation:
      - Map species: validation/mapspecies.md
      - The joint model: validation/joint.md
      - The accessibility model: validation/accessibility.md
      - The integrated model: validation/integrated.md
      - Counts in cells: validation/counts.md
      - Scores and priorities: validation/assessment.md
      - The importer: validation/importing.md
      - The verdict: validation/verdicts.md
      - Speed: validation/speed.md
  - Reference:
      - Algorithms: reference/algorithms.md
      - Outputs: reference/outputs.md
      - Findings: reference/findings.md
      - Python: reference/python.md
      - The importer: reference/importer.md
      - Portals: reference/portals.md
      - Files and limits: reference/files.md
      - Projects: reference/projects.md
  - The project:
      - Release notes: release-notes.md
      - Contributing: contributing.md
