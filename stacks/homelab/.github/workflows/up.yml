name: Up
on:
  push:
    branches: [main]
  workflow_dispatch:
permissions:
  contents: read
concurrency:
  group: up
  cancel-in-progress: false
jobs:
  staging:
    runs-on: [self-hosted, homelab]
    environment: staging
    env: &env
      PULUMI_BACKEND_URL: ${{ vars.PULUMI_BACKEND_URL }}
      PULUMI_CONFIG_PASSPHRASE: ${{ secrets.PULUMI_CONFIG_PASSPHRASE }}
    steps: &steps
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: pulumi/actions@v6
      - run: npm ci --ignore-scripts
      - run: pulumi up --stack "$GITHUB_JOB" --refresh --run-program --yes --diff
        env:
          PROXMOX_VE_SSH_PRIVATE_KEY: ${{ secrets.PROXMOX_SSH_KEY }}
  production:
    needs: staging
    runs-on: [self-hosted, homelab]
    environment: production
    env: *env
    steps: *steps
