# A tag such as v0.2.0 makes a draft release that holds the wheels. Nothing is public until a maintainer
# publishes the draft. Run by hand, this only builds and proves them.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/ci.yml

  wheels:
    runs-on: ubuntu-24.04
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Check the tag, and take its notes from the changelog
        if: github.ref_type == 'tag'
        run: |
          mkdir -p dist
          python .ci/release_notes.py "$GITHUB_REF_NAME" > dist/notes.md
      - name: Build each wheel, install it and run the demo
        run: |
          apt-get update -qq
          apt-get install -qq -y --no-install-recommends qemu-user
          make wheels
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist/
          if-no-files-found: error

  draft:
    if: github.event_name == 'push'
    needs: [test, wheels]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: dist
      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum latentwalk-* > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --notes-file notes.md latentwalk-* SHA256SUMS
