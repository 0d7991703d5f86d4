site_name: lcn-dolfinx
site_dir: build/site
exclude_docs: tools/

theme:
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  # Anchors as GitHub makes them, so that the same links work in the repository.
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Home: index.md
  - Begin: [install.md, tutorial.md, designer.md, gallery.md, words.md]
  - How to:
      - how-to/model.md
      - how-to/patterns.md
      - how-to/material.md
      - how-to/laminates.md
      - how-to/loads.md
      - how-to/light.md
      - how-to/shape.md
      - how-to/print.md
      - how-to/trust.md
      - how-to/warnings.md
      - how-to/long-runs.md
      - how-to/python.md
  - Look up:
      - Case keys: reference/keys.md
      - Commands: reference/commands.md
      - Python reference: reference/python.md
      - inputs.md
      - results.md
  - Background: [method.md, theory.md, validation.md, performance.md, upgrading.md, architecture.md]
