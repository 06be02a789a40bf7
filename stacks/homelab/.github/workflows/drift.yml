name: Drift
on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:
permissions:
  contents: read
jobs:
  drift:
    runs-on: [self-hosted, homelab]
    strategy:
      fail-fast: false
      matrix:
        stack: [staging, production]
    environment: ${{ matrix.stack }}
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
      - run: pulumi preview --stack ${{ matrix.stack }} --refresh --run-program --expect-no-changes --diff
        env:
          PROXMOX_VE_SSH_PRIVATE_KEY: ${{ secrets.PROXMOX_SSH_KEY }}
      - if: ${{ !cancelled() }}
        run: npx --no helper-container status --stack ${{ matrix.stack }} --markdown | tee -a "$GITHUB_STEP_SUMMARY"
        shell: bash # Named, it makes the pipe fail when status does.
        env:
          PROXMOX_VE_SSH_PRIVATE_KEY: ${{ secrets.PROXMOX_SSH_KEY }}
