name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint-and-docs:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint docs

  tests:
    name: ${{ matrix.os }}, ${{ matrix.dependencies.name }} dependencies
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        dependencies:
          - { name: lowest, resolution: lowest-direct, python: "3.11" }
          - { name: newest, resolution: highest, python: "3.13" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.dependencies.python }}
      - run: python -m pip install uv
      - run: uv pip install --system --resolution ${{ matrix.dependencies.resolution }} -e ".[dev]"
      - run: python -m pytest -q -n 2 --dist loadfile

  torch:
    name: ${{ matrix.os }}, with PyTorch
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install uv
      - run: uv pip install --system --torch-backend cpu -e ".[dev]" torch
      - run: python -m pytest -q tests/harness/test_torch.py
        env:
          DRBANDIT_TEST_TORCH: "1"
