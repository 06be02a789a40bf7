name: proxmoxve-example
description: pulumi-proxmoxve makes the container, and HelperInstall installs the app
runtime: nodejs
