name: CI

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      # With no command, this only installs the CLI and its Node language host.
      - uses: pulumi/actions@v6
        with:
          pulumi-version: 3.276.0
      # The lab runs LXC containers, so it needs root. sudo would drop Node and Pulumi from PATH.
      - run: sudo --set-home env "PATH=$PATH" .ci/run
