name: homelab
description: Seven helper-script apps on Proxmox VE, as staging and production
runtime: nodejs
config:
  # A line of a .vars file that cannot be used fails the preview.
  helper:strict: true
  # The template is upgraded once, and not once for each app.
  helper:reuseBase: true
