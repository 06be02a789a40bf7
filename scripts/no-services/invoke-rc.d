#!/bin/sh
# On the PATH of the packages that set-up installs, so that they start no service.
