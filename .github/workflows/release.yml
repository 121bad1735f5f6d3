name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  checks:
    uses: ./.github/workflows/checks.yml

  build:
    # A Mac, so that the macOS executables are signed before their checksums are taken.
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: The tag names this version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: npm ci && npm run build -- --all --repository "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: dist/release

  smoke:
    needs: build
    strategy:
      matrix:
        include:
          - { os: ubuntu-latest, target: linux-x64 }
          - { os: ubuntu-24.04-arm, target: linux-arm64 }
          - { os: macos-15-intel, target: darwin-x64 }
          - { os: macos-latest, target: darwin-arm64 }
          - { os: windows-latest, target: windows-x64, suffix: .exe }
          - { os: windows-11-arm, target: windows-arm64, suffix: .exe }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/download-artifact@v4
        with:
          name: release
          path: dist
      - run: npm ci && cd dist && (tar -xf *-${{ matrix.target }}.tar.gz || unzip *-${{ matrix.target }}.zip)
      - run: CI= TINYSSE=dist/tinysse${{ matrix.suffix }} npm test -- tests/packages/binary

  publish:
    needs: [checks, smoke]
    runs-on: ubuntu-latest
    permissions:
      contents: write
      id-token: write
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - uses: actions/download-artifact@v4
        with:
          name: release
          path: dist
      - run: gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --generate-notes
      # npm trusts this workflow as the package's publisher, and wants the package to name its repository.
      - run: npm pkg set repository.url="git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git" && npm publish
      - name: Put the formula in the tap
        if: vars.HOMEBREW_TAP
        env:
          GH_TOKEN: ${{ secrets.HOMEBREW_TAP_TOKEN }}
          FORMULA: repos/${{ vars.HOMEBREW_TAP }}/contents/Formula/tinysse-bin.rb
        run: |
          replaced=$(gh api "$FORMULA" --jq .sha) || replaced=
          gh api --method PUT "$FORMULA" -f message="tinysse-bin $GITHUB_REF_NAME" \
            -f content="$(base64 -w0 dist/tinysse-bin.rb)" ${replaced:+-f sha="$replaced"}
