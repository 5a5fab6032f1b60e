# The tools come from .venv, which `make lint` sets up, so that commits meet the versions CI uses.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: make lint
        language: system
        types: [python]
        pass_filenames: false
