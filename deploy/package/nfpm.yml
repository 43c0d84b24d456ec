# deploy/package/build fills in the variables.
name: bridged
arch: ${ARCHITECTURE}
version: ${VERSION}
section: net
maintainer: The bridged project
license: Apache-2.0
description: |
  Ethernet bridge that uses every link of a mesh
  Linux boxes that run bridged become one switch, which heals in milliseconds
  and gets along with ordinary spanning tree switches.
umask: 0o022
scripts:
  postinstall: deploy/package/postinstall
  preremove: deploy/package/preremove
contents:
  - {src: "${STAGE}/bridged", dst: /usr/bin/bridged, expand: true}
  - {src: "${STAGE}/bridged.8.gz", dst: /usr/share/man/man8/bridged.8.gz, expand: true}
  - {src: "${STAGE}/bash", dst: /usr/share/bash-completion/completions/bridged, expand: true}
  - {src: "${STAGE}/fish", dst: /usr/share/fish/vendor_completions.d/bridged.fish, expand: true}
  - {src: "${STAGE}/zsh", dst: /usr/share/zsh/vendor-completions/_bridged, expand: true, packager: deb}
  - {src: "${STAGE}/zsh", dst: /usr/share/zsh/site-functions/_bridged, expand: true, packager: rpm}
  - {src: deploy/package/bridged.toml, dst: /etc/bridged/bridged.toml, type: config|noreplace}
  - {src: deploy/package/bridged.service, dst: /usr/lib/systemd/system/bridged.service}
  - {src: deploy/package/sysusers.conf, dst: /usr/lib/sysusers.d/bridged.conf}
  - {src: deploy/hostapd-action, dst: /usr/share/bridged/hostapd-action}
  - {src: deploy/grafana/dashboards, dst: /usr/share/bridged/grafana/dashboards}
  - {src: deploy/grafana/provisioning, dst: /usr/share/bridged/grafana/provisioning}
  - {src: deploy/prometheus, dst: /usr/share/bridged/prometheus}
  - {src: deploy/wireshark, dst: /usr/share/bridged/wireshark}
  - {src: README.md, dst: /usr/share/doc/bridged/README.md}
  - {src: CHANGELOG.md, dst: /usr/share/doc/bridged/CHANGELOG.md}
  - {src: LICENSE, dst: /usr/share/doc/bridged/copyright}
  - {src: docs, dst: /usr/share/doc/bridged/docs}
  - {src: configs/*.toml, dst: /usr/share/doc/bridged/configs/}
  - {src: configs/*.dot, dst: /usr/share/doc/bridged/configs/}
