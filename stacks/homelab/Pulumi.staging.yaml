# The secret here is a sample, under the passphrase throw-away. In your copy, first delete encryptionsalt and pw.
encryptionsalt: v1:TkRtLH21jUw=:v1:7mbR+3VW47ngXzRv:rtm0Pi/zMcU9/+pialT7vzW5BF09wA==
config:
  homelab:mediaFolder: /tank/media-sample
  helper:host: pve-test.home.arpa
  helper:backupTo: local
  helper:vars:
    gateway: 192.168.20.1
    pw:
      secure: v1:XqtBKuGVT+HFHNkU:RK6mFk7tGPJ+iic52FFB3q/TXApFOX42yYMdpbBdq03LrsNgXaUI
  helper:containers:
    cache:
      net: 192.168.20.10/24
    dns:
      net: 192.168.20.11/24
    uptime:
      net: 192.168.20.12/24
    media:
      net: 192.168.20.13/24
      # The least that Jellyfin asks for.
      cpu: 2
      ram: 2048
      disk: 16
    metrics:
      net: 192.168.20.14/24
    dashboards:
      net: 192.168.20.15/24
    store:
      net: 192.168.20.16/24
