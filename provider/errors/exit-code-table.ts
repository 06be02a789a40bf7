type Row = readonly [explanation: string, advice: string];

const READ_LOG = "The log's last lines usually name the cause.";
const CHECK_NETWORK = "Check the container's gateway, DNS and proxy settings, then try again.";
const CHECK_SERVER = "The server may be having trouble. Try again later, and check any proxy in between.";
const CHECK_CALL = "Check the options and the URL that curl was given.";
const CHECK_DISK = "Check that the folder is writable and the disk has room; `disk` makes it larger.";
const MORE_RAM = "Raise `ram`, then try again.";
const NEWER_SOURCE = "This is probably a fault in the app's script. Try a newer `source`.";
const OTHER_STORAGE = "Set `containerStorage` to a storage that allows container volumes.";
const NEW_TEMPLATE = "Remove the template from its storage, so that the next run downloads it again.";
const CHECK_DHCP = "Check the bridge, the VLAN and the DHCP server, or set a static address with `net`.";
const CHECK_DATABASE = "Check in the container that the database service runs, and read its journal.";
const CHECK_LOGIN = "Check the database user and password that the app was given.";
const CHECK_CREATED = "Look in the log for an earlier failure to create the database.";
const CHECK_STATEMENT = "The database's own log has the statement and the reason.";
const CHECK_NODEJS = "Check that the app supports the installed Node.js version.";
const WHO_SIGNALLED = "Find out what sent the signal, then try again.";

/** The helper scripts' exit codes, by category. */
export const CODES_BY_CATEGORY = {
  shell: {
    1: ["General error", READ_LOG],
    2: ["Invalid input or shell syntax", "Correct the value or line that the message names."],
    3: ["Invalid syntax or arguments", "Check the command's arguments."],
    124: ["Timed out", "Find out what it was waiting for, or allow more time with `timeoutSeconds`."],
    125: ["A launcher such as Docker could not start the command", "Check that the launcher's service is running."],
    126: ["Command cannot be executed", "Check the file's permissions, its first line and its architecture."],
    127: ["Command not found", "Check the spelling, and install the package that provides the command first."],
    128: ["Invalid exit status, or a fatal git error", "If the command is git, check the repository's URL and ref."],
  },
  curl: {
    4: ["curl: this build lacks a needed feature", "Install a newer or fuller build of curl."],
    5: ["curl: the proxy's name did not resolve", "Check the proxy's name and the container's DNS servers."],
    6: ["curl: the host's name did not resolve", "Check the URL and the container's DNS servers (`ns`)."],
    7: ["curl: could not connect to the server", CHECK_NETWORK],
    8: ["curl: unexpected answer from the server", "Try again later. From apk, it means an untrusted signing key."],
    16: ["curl: HTTP/2 framing fault", CHECK_SERVER],
    18: ["curl: the download was cut short", CHECK_SERVER],
    22: ["curl: the server answered with an HTTP error", "404: the file has moved. 403 or 429: wait, then try again."],
    23: ["curl: could not write the received data", CHECK_DISK],
    24: ["curl: could not write the local file", CHECK_DISK],
    25: ["curl: the upload failed", "Check that the server accepts uploads from this account."],
    26: ["curl: could not read a local file", "Check that the file exists and is readable."],
    27: ["curl: out of memory", MORE_RAM],
    28: ["curl: the transfer timed out", CHECK_NETWORK],
    30: ["curl: the FTP server refused PORT", "Use passive FTP."],
    32: ["curl: the FTP server refused SIZE", "Check the file's path on the FTP server."],
    33: ["curl: the byte range request failed", "Download the whole file instead."],
    34: ["curl: could not build the POST request", CHECK_CALL],
    35: ["curl: the TLS handshake failed", "Check the clock, the MTU and any proxy that inspects TLS."],
    36: ["curl: could not resume the download", "Remove the partial file, then try again."],
    39: ["curl: the LDAP query failed", "Check the LDAP URL and its filter."],
    44: ["curl: internal fault", "Upgrade curl."],
    45: ["curl: could not use the chosen interface", "Check the interface's name and that it is up."],
    46: ["curl: wrong password", "Check the credentials for the server."],
    47: ["curl: too many redirects", "Check the URL, and whether a login page or proxy intercepts it."],
    48: ["curl: unknown option", CHECK_CALL],
    51: ["curl: the server's certificate or key is not trusted", "Check the clock and the installed CA certificates."],
    52: ["curl: the server closed the connection without answering", CHECK_SERVER],
    55: ["curl: sending failed", CHECK_NETWORK],
    56: ["curl: receiving failed, or the connection was reset", CHECK_SERVER],
    57: ["curl: polling the socket failed", "Try again. If it persists, check the limit on open files."],
    59: ["curl: the requested cipher cannot be used", CHECK_CALL],
    61: ["curl: unknown content encoding", CHECK_SERVER],
    63: ["curl: the file is larger than the limit", "Check that the URL is right, or raise curl's size limit."],
    78: ["curl: the remote file does not exist", "Check the URL; the file may have moved."],
    79: ["curl: the SSH transfer failed", "Check the server's SSH service and the credentials."],
    92: ["curl: HTTP/2 stream fault", CHECK_SERVER],
    95: ["curl: HTTP/3 fault", CHECK_SERVER],
  },
  environment: {
    10: [
      "An external installer was declined, or the app needs a privileged container",
      "Set `acceptExternalInstaller: true` if you trust that installer, or `unprivileged: false` if the log asks for it.",
    ],
  },
  sysexits: {
    64: ["Wrong usage or invalid answer", "Check the command's arguments, and the values in `answers`."],
    65: ["Malformed input", "Check the format of the data that the command was given."],
    66: ["Input is missing", "Check that the named file exists and is readable."],
    67: ["Unknown user", "Create the user first, or correct the name."],
    68: ["Unknown host", "Check the host's name and that it resolves."],
    69: ["Host or service not available", "Check that it is running and that no firewall is in the way."],
    70: ["Internal fault in a program", READ_LOG],
    71: ["Operating system fault", "Check the machine's free memory, its limits and its kernel log."],
    72: ["An essential system file is missing", "Reinstall the package that owns the file."],
    73: ["Could not create the output", CHECK_DISK],
    74: ["Input/output fault", "Check the storage's health and the node's kernel log."],
    75: ["Temporary failure", "Wait a little, then try again."],
    76: ["Unexpected reply from the other side", "Check that the other side is the service and version expected."],
    77: ["Not permitted", "Check the credentials, and the rights of the account."],
  },
  "package-manager": {
    100: ["APT: package manager error", "Read apt's own words in the log. Check the package's name and the mirror."],
    101: ["APT: invalid sources or configuration", "Check the files in /etc/apt in the container."],
    102: ["APT: another process holds the lock", "Wait for the other apt or dpkg to end, then try again."],
    255: ["dpkg: fatal error", "Run `dpkg --configure -a` in the container and read what it says."],
  },
  "host-check": {
    103: ["The shell is not bash", "Run the script with bash."],
    104: ["Root rights are needed", "Log in as root, or as a user who may run sudo without a password."],
    105: ["Unsupported Proxmox VE version", "Use a node with Proxmox VE 8 or 9."],
    106: ["Unsupported CPU architecture", "Use a node whose architecture the app and the template support."],
    107: ["The kernel's keyring limits cannot be read", "Check that /proc/sys/kernel/keys exists on the node."],
    108: ["The kernel's keyring is nearly full", "Raise kernel.keys.maxkeys and kernel.keys.maxbytes on the node."],
  },
  proxmox: {
    109: ["No free guest ID", "Set `ctid`, or widen the datacenter's range of IDs."],
    116: ["The network bridge does not exist", "Set `brg` to a bridge of the node."],
    200: ["A lock file could not be opened", "Check that the node's lock folder is writable and not full."],
    203: ["No container ID was given", "Set `ctid`."],
    204: ["No operating system was given", "Set `os`."],
    205: ["The container ID is below 100", "Set `ctid` to 100 or more."],
    206: ["The container ID is already in use", "Choose another `ctid`, or leave it out to get a free one."],
    207: ["The password has characters that need escaping", "Choose a password without those characters."],
    208: ["Invalid network, DNS or MAC setting", "Check `net`, `gateway`, `ns` and `mac`."],
    209: ["The container could not be created", "Proxmox's own message names the cause."],
    210: ["The cluster has no quorum", "Bring enough nodes back online; `pvecm status` shows the votes."],
    211: ["Timed out waiting for a lock", "Wait for the node's other task to end, then try again."],
    215: ["The new container is not listed", "Read the node's task log, and check that pve-cluster is running."],
    216: ["The new container has no root disk", "Read the node's task log, and check the storage."],
    226: ["Importing a VM disk failed", "Check the image, and the storage's free space."],
    227: ["The container was created but did not start", "Run `pct start ID --debug` on the node."],
    231: ["The node's LXC packages are too old", "Upgrade pve-container and lxc-pve, or choose an older `version`."],
  },
  settings: {
    110: ["The user defaults could not be applied", "Run `helper-container check` on default.vars."],
    111: ["The app has no defaults file", "Create one with `helper-container configure APP`."],
    112: ["Unknown install mode", "Choose one of the modes that the script offers."],
  },
  update: {
    113: ["Update refused: too little CPU or RAM", "Raise `cpu` and `ram` to what the app declares."],
    114: ["Update refused: the disk is too full", "Raise `disk`, or free space in the container."],
  },
  download: {
    115: ["The helper scripts could not be downloaded", "Check the network and `source`, then try again."],
  },
  container: {
    117: ["The container is not running", "Run `pct start ID --debug` on the node to see why it does not start."],
    118: ["The container got no IP address", CHECK_DHCP],
    121: ["The container's network did not come up", CHECK_DHCP],
    122: ["The container cannot reach the internet", CHECK_NETWORK],
    123: ["The container could not find its own address", "Check that eth0 has an address and a default route."],
  },
  storage: {
    119: ["No storage holds containers", "Allow the content type rootdir on a storage of the node."],
    120: ["No storage holds templates", "Allow the content type vztmpl on a storage of the node."],
    212: ["Direct iSCSI storage cannot hold containers", OTHER_STORAGE],
    213: ["The storage cannot hold container volumes", OTHER_STORAGE],
    214: ["Not enough storage space", "Free some space, lower `disk`, or choose another storage."],
    217: ["The storage is offline", "Bring it back online (see `pvesm status`), or choose another storage."],
    219: ["CephFS cannot hold containers", "Set `containerStorage` to an RBD or local storage."],
    224: ["A backup server's storage cannot hold containers", OTHER_STORAGE],
  },
  signal: {
    129: ["Hung up (SIGHUP)", "The terminal or session went away. Try again."],
    130: ["Interrupted (SIGINT)", "Run it again. The helper scripts also end this way after a fatal error."],
    131: ["Quit (SIGQUIT)", WHO_SIGNALLED],
    132: ["Illegal CPU instruction (SIGILL)", "The program needs a CPU feature, such as AVX, that the node lacks."],
    134: ["Aborted (SIGABRT)", "Often Node.js running out of heap: raise `ram`."],
    137: ["Killed (SIGKILL), often for lack of memory", MORE_RAM],
    139: ["Segmentation fault (SIGSEGV)", "Check that the program suits this OS version and architecture."],
    141: ["Broken pipe (SIGPIPE)", "A reader such as `head` ended early, which fails a pipeline under pipefail."],
    143: ["Terminated (SIGTERM)", "Check whether the container or the node was shut down, then try again."],
    144: ["Ended by signal 16", WHO_SIGNALLED],
    146: ["Ended by signal 18", WHO_SIGNALLED],
  },
  service: {
    150: ["A service did not start", "Run `journalctl -u SERVICE` in the container."],
    151: ["No such service unit", "Check the unit's name, and that its package was installed."],
    152: ["Access denied", "Check the owner and mode of the files; the app may need a privileged container."],
  },
  build: {
    153: ["Compilation failed", "Look for the compiler's first error. Large builds may need more `ram`."],
    154: ["A native Node.js module did not build", "Check that a compiler and Python are installed."],
  },
  python: {
    160: ["Python: the virtual environment is missing or damaged", "Remove the environment and create it again."],
    161: ["Python: dependencies could not be resolved", "Check that the app supports the installed Python version."],
    162: ["Python: the installation was blocked", "Install into a virtual environment, not the system's Python."],
  },
  postgresql: {
    170: ["PostgreSQL: could not connect", CHECK_DATABASE],
    171: ["PostgreSQL: login refused", CHECK_LOGIN],
    172: ["PostgreSQL: the database does not exist", CHECK_CREATED],
    173: ["PostgreSQL: a statement failed", CHECK_STATEMENT],
  },
  mysql: {
    180: ["MySQL/MariaDB: could not connect", CHECK_DATABASE],
    181: ["MySQL/MariaDB: login refused", CHECK_LOGIN],
    182: ["MySQL/MariaDB: the database does not exist", CHECK_CREATED],
    183: ["MySQL/MariaDB: a statement failed", CHECK_STATEMENT],
  },
  mongodb: {
    190: ["MongoDB: could not connect", CHECK_DATABASE],
    191: ["MongoDB: login refused", CHECK_LOGIN],
    192: ["MongoDB: the database does not exist", CHECK_CREATED],
    193: ["MongoDB: a query failed", CHECK_STATEMENT],
  },
  template: {
    218: ["The template is damaged", NEW_TEMPLATE],
    220: ["The template's path is unknown", "Check that `templateStorage` is active and allows templates."],
    221: ["The template cannot be read", NEW_TEMPLATE],
    222: ["The template could not be downloaded", "Check the node's internet access, and run `pveam update` on it."],
    223: ["The template is missing after its download", "Check the free space of `templateStorage`."],
    225: ["No template for this OS and version", "Check `os` and `version` against `pveam available` on the node."],
  },
  tools: {
    232: ["Run in the wrong place: not a Proxmox VE node", "Check that `helper:host` names the node, not a guest."],
    233: ["The app is not installed", "Check that this container holds the app that is to be updated."],
    234: ["There are no containers to act on", "Check the node and the selection."],
    235: ["A backup, snapshot or restore failed", "Read the node's task log, and check the storage's free space."],
    236: ["Needed hardware is missing", "Check that the device exists on the node and its driver is loaded."],
    237: ["A prerequisite could not be installed", "Look in the log for the package manager's own message."],
    238: ["Unsupported distribution", "Choose an `os` and `version` that the script supports."],
  },
  node: {
    239: ["Node.js: unexpected failure", READ_LOG],
    243: ["Node.js: out of heap memory", MORE_RAM],
    245: ["Node.js: invalid option", "Check NODE_OPTIONS and the command's flags."],
    246: ["Node.js: internal parse error", "Reinstall Node.js."],
    247: ["Node.js: internal crash", CHECK_NODEJS],
    248: ["Node.js: a native module failed", CHECK_NODEJS],
    249: ["npm, pnpm or yarn failed", "Look in the log for the package manager's first error."],
  },
  app: {
    250: ["The app's download or version lookup failed", "Check the network. Against rate limits, set `githubToken`."],
    251: ["The app's archive could not be unpacked", CHECK_DISK],
    252: ["A file that the app needs is missing", NEWER_SOURCE],
    253: ["The update needs a manual data migration", "Follow the app's own upgrade notes, then update again."],
    254: ["A question was declined or not answered", "Give the answer in `answers`."],
  },
} as const satisfies Record<string, Record<number, Row>>;

/** Before the helper scripts renumbered their codes, these numbers meant what another code means today. */
export const RENUMBERED: Readonly<Record<number, number>> = {
  210: 160,
  211: 161,
  212: 162,
  217: 213,
  231: 170,
  232: 171,
  233: 172,
  234: 173,
  241: 180,
  242: 181,
  244: 183,
  251: 190,
  252: 191,
  253: 192,
  254: 249,
};

/** Older meanings that no code has today. */
export const DROPPED_MEANINGS: Readonly<Record<number, string>> = { 249: "Node.js: inspector failure" };
