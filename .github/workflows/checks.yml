name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  checks:
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: ubuntu-latest
            run: bash .ci/run
          # With CI empty, a test whose system package is missing is skipped.
          - os: macos-latest
            run: brew install redis && npm ci && CI= npm test
          # The other suites rely on POSIX signals and a POSIX shell.
          - os: windows-latest
            run: npm ci && CI= npm test -- tests/unit tests/client tests/packages tests/server/publishing
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: ${{ matrix.run }}
        shell: bash
