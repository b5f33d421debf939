name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    # Debian, because Ubuntu ships Chromium only as a snap.
    container: golang:1.26-bookworm
    timeout-minutes: 30
    env:
      # The container's user does not own the checkout, so git would refuse it.
      GOFLAGS: -buildvcs=false
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the compat step reads the released commit
      - run: .ci/run
