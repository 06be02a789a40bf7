name: Weekly
on:
  schedule:
    - cron: "23 4 * * 1"
  workflow_dispatch:
permissions:
  contents: write
  pull-requests: write
jobs:
  weekly:
    runs-on: [self-hosted, homelab]
    environment: production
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
      - run: |
          npx --no helper-container pin main --markdown > "$RUNNER_TEMP/body.md"
          echo >> "$RUNNER_TEMP/body.md"
          npx --no helper-container outdated --stack production --markdown >> "$RUNNER_TEMP/body.md"
        env:
          GITHUB_TOKEN: ${{ github.token }}
          PROXMOX_VE_SSH_PRIVATE_KEY: ${{ secrets.PROXMOX_SSH_KEY }}
      - run: |
          for stack in staging production; do
            pulumi config set helper:patch "$(date -u +%F)" --stack "$stack"
            pulumi config set helper:update "$(date -u +%F)" --stack "$stack"
          done
      - uses: peter-evans/create-pull-request@v7
        with:
          branch: weekly-upkeep
          title: Move the pin, patch the systems and update the apps
          commit-message: Move the pin, patch the systems and update the apps
          body-path: ${{ runner.temp }}/body.md
          add-paths: |
            helper-container.lock.json
            Pulumi.*.yaml
