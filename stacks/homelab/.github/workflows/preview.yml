name: Preview
on: pull_request
permissions:
  contents: read
jobs:
  preview:
    if: github.event.pull_request.head.repo.full_name == github.repository
    runs-on: [self-hosted, homelab]
    strategy:
      fail-fast: false
      matrix:
        stack: [staging, production]
    env:
      PULUMI_BACKEND_URL: ${{ vars.PULUMI_BACKEND_URL }}
      PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: pulumi/actions@v6
      - run: npm ci --ignore-scripts
      - run: npx --no helper-container check --strict
      - run: pulumi preview --stack ${{ matrix.stack }} --diff
