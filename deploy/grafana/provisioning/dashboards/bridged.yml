apiVersion: 1
providers:
  - name: bridged
    folder: bridged
    type: file
    options:
      path: /usr/share/bridged/grafana/dashboards
