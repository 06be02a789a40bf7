# shellcheck shell=bash
# The client, and the coordination server of its own tests, which takes one key. Both from its Go module.
put control/main.go <<'END'
package main

import (
	"log"
	"net/http"
	"strings"

	"tailscale.com/tstest/integration/testcontrol"
)

func main() {
	server := &testcontrol.Server{ExplicitBaseURL: "http://127.0.0.1:9911", RequireAuthKey: "key-" + strings.Repeat("k", 24)}
	log.Fatal(http.ListenAndServe("127.0.0.1:9911", server))
}
END
export CGO_ENABLED=0 GOFLAGS=-mod=mod
go mod init stand-in
go get tailscale.com@v1.102.5
go build -ldflags=-s -o built/ tailscale.com/cmd/tailscale tailscale.com/cmd/tailscaled ./control
install -D built/tailscale root/usr/bin/tailscale
install -D built/tailscaled root/usr/sbin/tailscaled
install -D built/control root/usr/bin/tailnet-control
unit root/usr/lib/systemd/system/tailscaled.service '/usr/sbin/tailscaled --state=/var/lib/tailscale/tailscaled.state' \
  Type=notify RuntimeDirectory=tailscale StateDirectory=tailscale '[Unit]' Wants=tailnet-control.service
unit root/usr/lib/systemd/system/tailnet-control.service /usr/bin/tailnet-control
make_deb root tailscale
