name: build
on:
  push:
  pull_request:
  workflow_dispatch:
    inputs:
      run:
        description: "The committed folder of the training run to freeze, such as runs/final"
        required: true
permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      # Ubuntu lets only root make the user namespace in which the bare root is tried.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: bash .ci/run

  # The README's two commands on the newest Python, which has every extra but hmm.
  newest-python:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.14"
      - run: .ci/install-tools
      - run: make demo test

  # Each build script ends by running the program that it built. A push builds the starter weights, only to see
  # that building works: there is a zip to download only when a run's folder was named.
  freeze:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, script: ./build_pyinstaller.sh "$RUN" }
          - { os: windows-latest, script: .\build_pyinstaller.bat "$env:RUN" }
    runs-on: ${{ matrix.os }}
    env:
      RUN: ${{ inputs.run || '.' }}
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: python -m pip install -c constraints.txt -e ".[freeze]"
      - run: ${{ matrix.script }} --zip dist_submit/wearseg.zip
      - if: inputs.run
        uses: actions/upload-artifact@v7
        with:
          name: submit_runner-${{ runner.os }}
          path: dist_submit/wearseg.zip
