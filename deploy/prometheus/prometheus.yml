# Each bridge needs a "metrics" address that this server can reach; the default is loopback.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: bridged # the BridgeDown alert names this job
    static_configs:
      - targets: ["192.0.2.1:9802", "192.0.2.2:9802", "192.0.2.3:9802"]
