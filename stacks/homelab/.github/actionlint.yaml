self-hosted-runner:
  labels: [homelab]
