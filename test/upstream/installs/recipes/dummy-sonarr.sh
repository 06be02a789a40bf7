# shellcheck shell=bash
dummy_program Sonarr/Sonarr 8989
make_tarball Sonarr
