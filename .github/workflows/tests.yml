name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  everything:
    name: Lint and all tests
    runs-on: ubuntu-latest
    # Debian, since Ubuntu packages Chromium only as a snap.
    container: python:3.11-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  quick:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.dependencies }}
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest]
        python: ["3.11", "3.14"]
        dependencies: [highest]
        include:
          # The lower bounds in pyproject.toml are a promise, so they are tested too.
          - os: ubuntu-latest
            python: "3.11"
            dependencies: lowest-direct
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install uv
      - name: Install the package
        run: uv pip install --system --resolution ${{ matrix.dependencies }} -e .
      - name: Install the test tools, which keeps the versions above
        run: uv pip install --system -e ".[dev]"
      - run: python -m pytest -n auto -m "not slow"
