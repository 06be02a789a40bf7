# The secret here is a sample, under the passphrase throw-away. In your copy, first delete encryptionsalt and pw.
encryptionsalt: v1:O46gvRj1lNc=:v1:EcGl5Drl48yV26W/:5mSvVgezzgh+YnHe2lI4Wihol9rFgQ==
config:
  homelab:mediaFolder: /tank/media
  helper:host: pve.home.arpa
  # A storage away from the node is better. `npx helper-container doctor` lists those that take backups.
  helper:backupTo: local
  helper:backupSchedule:
    at: "02:30"
    keep:
      daily: 7
      weekly: 4
  helper:vars:
    gateway: 192.168.10.1
    protection: true
    pw:
      secure: v1:AL59DiU3COS3iZGh:egcqRlkHhbCgb429n+Fn1F5ph+GkycE4u2s44QaHEydTVSB3Vr2yjekc
  helper:containers:
    cache:
      net: 192.168.10.10/24
    dns:
      net: 192.168.10.11/24
    uptime:
      net: 192.168.10.12/24
    media:
      net: 192.168.10.13/24
    metrics:
      net: 192.168.10.14/24
    dashboards:
      net: 192.168.10.15/24
    store:
      net: 192.168.10.16/24
