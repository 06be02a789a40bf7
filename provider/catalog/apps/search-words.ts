// What people call the things that the apps do. Model-labelled.
// An app's Alpine twin has its words.

/** Words, and the apps that each of them should find. */
export const TOPICS: Record<string, string> = {
  "dns nameserver resolver": "adguard blocky coredns pihole powerdns technitiumdns unbound",
  "adblock ads blocker": "adguard blocky isponsorblocktv pihole technitiumdns",
  dhcp: "adguard pihole technitiumdns",
  "ddns dyndns": "cloudflare-ddns ddclient ddns-updater",
  "vpn tunnel":
    "cloudflared gluetun headscale netbird openziti-controller openziti-tunnel pangolin twingate-connector wireguard zerotier-one",
  wireguard: "gluetun headscale netbird pangolin",
  "reverse proxy ingress": "bunkerweb caddy cosmos nginx-ui nginxproxymanager npmplus pangolin traefik zoraxy",
  "certificates tls ssl letsencrypt": "caddy certimate nginxproxymanager npmplus step-ca traefik",
  "sso login authentication oidc": "authelia authentik keycloak lldap oauth2-proxy pocketid tinyauth zitadel",
  "passwords secrets": "2fauth infisical ots passbolt passwordpusher privatebin vaultwarden",
  bitwarden: "vaultwarden",
  "security siem": "bunkerweb cyberchef globaleaks graylog splunk-enterprise wazuh web-check",
  "remote desktop access": "apache-guacamole kasm meshcentral neko nexterm rustdeskserver teleport termix",
  "wifi controller": "gwn-manager networkoptimizer omada unifi-os-server",
  "network scanner devices": "homelable librenms netbox netvisor pialert scanopy upsnap watchyourlan",
  "speedtest latency": "librespeed-rust myspeed orb smokeping speedtest-tracker",
  "pxe netboot": "iventoy netboot-xyz",
  "uptime status": "checkmate gatus healthchecks nezha stylus tianji uptimekuma",
  "metrics monitoring graphs":
    "beszel checkmk grafana influxdb librenms nagios openobserve prometheus signoz telegraf victoriametrics zabbix",
  "logs logging": "graylog loki openobserve signoz splunk-enterprise victoriametrics",
  "notifications push alerts":
    "apprise-api argus changedetection gotify igotify notifiarr ntfy prometheus-alertmanager",
  "dashboard startpage": "dashy dynacat flame glance heimdall-dashboard homarr homepage homer magicmirror mafl",
  "photos pictures gallery": "foldergram immich immichframe lychee photoprism",
  "movies tv video streaming": "emby fladder jellyfin nodecast-tv plex",
  "movies tv series": "bazarr mediamanager medusa ombi radarr seerr sonarr watcharr yamtrack",
  "live tv iptv recording": "channels dispatcharr ersatztv nextpvr nodecast-tv threadfin tunarr uhf",
  "transcoding video": "fileflows tdarr unmanic",
  subtitles: "bazarr",
  "music audio":
    "ampache droppedneedle feishin jellyfin kima-hub koel lidarr lyrionmusicserver navidrome plex slskd sonobarr soulsync yubal",
  "audiobooks podcasts": "audiobookshelf storyteller",
  "ebooks books reading": "autocaliweb bookorbit calibre-web kavita komga lazylibrarian readarr shelfmark storyteller",
  "comics manga": "kapowarr kavita komga mylar3",
  youtube: "invidious isponsorblocktv metube pinchflat tubearchivist yt-dlp-webui yubal",
  "torrents bittorrent downloads":
    "aria2 autobrr bitmagnet cross-seed deluge jackett prowlarr qbittorrent qui rdtclient swizzin transmission",
  "usenet nzb downloads": "nzbget prowlarr sabnzbd",
  "cameras cctv nvr surveillance": "agentdvr frigate go2rtc mediamtx motioneye nxwitness shinobi",
  "smarthome home automation":
    "esphome evcc fhem homeassistant homebridge iobroker jeedom matterbridge node-red openhab podman-homeassistant",
  "zigbee zwave matter": "deconz matter-server matterjs-server openthread-br zigbee2mqtt zwave-js-ui",
  "mqtt broker queue": "emqx hivemq mqtt rabbitmq",
  mosquitto: "mqtt",
  "files cloud drive storage":
    "casaos cloudreve hoodik nextcloud nextcloudpi nextexplorer omv opencloud oxicloud sftpgo sync-in",
  "nas samba smb": "casaos cockpit omv",
  "file sync": "nextcloud nextcloudpi opencloud rclone resiliosync sync-in syncthing",
  "file sharing upload": "fireshare gokapi pairdrop projectsend rustypaste snowshare upgopher zipline",
  "s3 object storage": "garage seaweedfs versitygw",
  backups:
    "backrest borgbackup-server databasus duplicati minarca proxmox-backup-server rclone urbackupserver zerobyte",
  "documents scans ocr": "apache-tika docspell paperless-ai paperless-gpt paperless-ngx papra stirling-pdf",
  office: "cryptpad etherpad grist onlyoffice opencloud",
  "wiki knowledge": "affine bookstack docmost kiwix leafwiki outline silverbullet trilium wikijs",
  "bookmarks links": "archivebox karakeep linkding linkwarden readeck shiori wallabag",
  "rss feeds news": "commafeed freshrss miniflux",
  "calendar contacts caldav carddav": "baikal monica nametag nextcloud nextcloudpi radicale",
  "todo tasks projects kanban": "donetick jotty kan leantime openproject plane planka tududi vikunja",
  "budget money finance": "actualbudget ezbookkeeping firefly ghostfolio spliit split-pro sure wallos wealthfolio",
  "invoices accounting": "dolibarr erpnext invoiceninja invoiceshelf odoo",
  "recipes cooking shopping": "bar-assistant cookcli grocy kitchenowl koffan mealie tandoor",
  "inventory assets": "glpi homebox inventree itsm-ng koillection part-db snipeit warracker",
  "helpdesk tickets": "glpi itsm-ng zammad",
  "email mail": "bichon listmonk mail-archiver open-archiver protonmail-bridge proxmox-mail-gateway",
  "chat messaging": "cinny elementsynapse inspircd mattermost the-lounge",
  matrix: "cinny elementsynapse",
  "voip phone calls": "asterisk freepbx jitsi-meet teamspeak-server",
  "blog website cms": "grav linkstack strapi wordpress writefreely",
  "url shortener": "kutt shlink yourls",
  surveys: "limesurvey",
  translation: "languagetool libretranslate tolgee",
  "llm ai chatbot": "hermesagent librechat lobehub localagi ollama omniroute openwebui",
  "git code repositories": "forgejo gitea gitea-mirror gogs onedev opengist",
  "ci builds": "forgejo-runner github-runner jenkins onedev semaphore sonarqube",
  "ansible configuration": "salt semaphore",
  "containers docker": "casaos cosmos docker podman seelf zot-registry",
  "workflows cron scheduler": "apache-airflow cronicle dagu n8n node-red xyops",
  "sql database": "clickhouse mariadb mysql postgresql sqlserver2022 sqlserver2025",
  cache: "apt-cacher-ng redis squid valkey",
  "games gaming": "crafty-controller discopanel ownfoil pelican-panel pterodactyl-panel romm satisfactory",
  minecraft: "crafty-controller discopanel pelican-panel pelican-wings pterodactyl-panel pterodactyl-wings",
  "location maps gps": "adventurelog dawarich fmd-server geopulse reitti traccar trip wanderer",
  "fitness health": "endurain nightscout sparkyfitness wanderer",
  "ups nut": "peanut",
};

export function searchWords(slug: string): string[] {
  const name = slug.replace(/^alpine-/, "");
  const topics = Object.entries(TOPICS).filter(([, slugs]) => slugs.split(" ").includes(name));
  return [...new Set(topics.flatMap(([words]) => words.split(" ")))];
}
