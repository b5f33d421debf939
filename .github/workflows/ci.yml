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

  # The same tests on a real arm64 CPU, and the only timing of the NEON kernels.
  # This job has not been run yet.
  arm64:
    runs-on: ubuntu-24.04-arm
    container: golang:1.26-bookworm
    timeout-minutes: 30
    env:
      GOFLAGS: -buildvcs=false
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run native nocgo
      - run: go run ./bench -run decode,rgba,tiers,encode,recode -markdown "$GITHUB_STEP_SUMMARY"
