# Each alert is quiet after twenty ordinary minutes, and fires in the bad ones that follow.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="bridged", instance="b1"}', values: 1x19 0x20}
    alert_rule_test:
      - {alertname: BridgeDown, eval_time: 19m}
      - alertname: BridgeDown
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, instance: b1, job: bridged}
            exp_annotations:
              summary: "b1 does not answer. See systemctl status bridged there."
  - interval: 1m
    input_series:
      - {series: 'bridged_health_notes{instance="b1"}', values: 0x19 1x20}
    alert_rule_test:
      - {alertname: BridgeHasProblem, eval_time: 19m}
      - alertname: BridgeHasProblem
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b1}
            exp_annotations:
              summary: "b1 has a problem. bridged show status names it and its cure."
  - interval: 1m
    input_series:
      # A restart, then a loss of hours, then the return.
      - {series: 'bridged_island_lost_bridges{instance="b1"}', values: 0x17 1 0 2x120 0x5}
    alert_rule_test:
      - {alertname: IslandShrank, eval_time: 18m}
      - alertname: IslandShrank
        eval_time: 35m
        exp_alerts: &shrank
          - exp_labels: {severity: warning, instance: b1}
            exp_annotations:
              summary: "b1 no longer reaches 2 of the bridges that it knew. See bridged show status."
      - {alertname: IslandShrank, eval_time: 140m, exp_alerts: *shrank}
      - {alertname: IslandShrank, eval_time: 141m}
  - interval: 1m
    input_series:
      - {series: 'bridged_port_neighbor_lost{instance="b1", port="eth1"}', values: 0x17 1 0 1x120 0x5}
      - {series: 'bridged_port_neighbor_lost{instance="b1", port="eth2"}', values: 0x146}
    alert_rule_test:
      - {alertname: CoreLinkLost, eval_time: 18m}
      - alertname: CoreLinkLost
        eval_time: 35m
        exp_alerts: &lost
          - exp_labels: {severity: warning, instance: b1, port: eth1}
            exp_annotations:
              summary: "b1 has lost its neighbour on eth1. See bridged show status."
      - {alertname: CoreLinkLost, eval_time: 140m, exp_alerts: *lost}
      - {alertname: CoreLinkLost, eval_time: 141m}
  - interval: 1m
    input_series:
      # The switch reboots, and later the cable is cut.
      - {series: 'bridged_port_uplink_state{instance="b1", port="up0", state="down"}', values: 0x17 1 0 1x20}
      - {series: 'bridged_port_kind{instance="b1", port="up0", kind="down"}', values: 0x17 1 0 1x20}
      # An uplink that is disabled, one that waits, and a host's port without a carrier.
      - {series: 'bridged_port_uplink_state{instance="b2", port="up0", state="down"}', values: 1x40}
      - {series: 'bridged_port_kind{instance="b2", port="up0", kind="down"}', values: 0x40}
      - {series: 'bridged_port_uplink_state{instance="b3", port="up0", state="waiting"}', values: 1x40}
      - {series: 'bridged_port_uplink_state{instance="b3", port="eth1", state="down"}', values: 0x40}
      - {series: 'bridged_port_kind{instance="b3", port="eth1", kind="down"}', values: 1x40}
    alert_rule_test:
      - {alertname: UplinkDown, eval_time: 18m}
      - alertname: UplinkDown
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b1, port: up0, state: down}
            exp_annotations:
              summary: "The uplink up0 of b1 has no carrier. Check its cable and its switch."
  - interval: 1m
    input_series:
      - {series: 'bridged_port_neighbor_losses_total{instance="b1", port="eth1"}', values: 0x9 1x9 2+1x20}
    alert_rule_test:
      - {alertname: CoreLinkFlaps, eval_time: 19m}
      - alertname: CoreLinkFlaps
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b1, port: eth1}
            exp_annotations:
              summary: "The link on eth1 of b1 keeps failing. Check its cable."
  - interval: 1m
    input_series:
      - {series: 'bridged_topology_changes_total{instance="b1"}', values: 0x14 30x4 30+5x25}
    alert_rule_test:
      - {alertname: TreeUnsteady, eval_time: 19m}
      - alertname: TreeUnsteady
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b1}
            exp_annotations:
              summary: "The spanning tree at b1 keeps changing."
  - interval: 1m
    input_series:
      - {series: 'bridged_port_dropped_frames_total{instance="b1", port="eth1", reason="no_route"}', values: 0x4 3x14 3+9x20}
      - {series: 'bridged_port_dropped_frames_total{instance="b1", port="eth1", reason="same_port"}', values: 0+900x40}
    alert_rule_test:
      - {alertname: FramesLost, eval_time: 19m}
      - alertname: FramesLost
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, instance: b1, port: eth1, reason: no_route}
            exp_annotations:
              summary: "b1 keeps dropping frames on eth1, as no_route."
  - interval: 1m
    input_series:
      - {series: 'bridged_port_dropped_frames_total{instance="b1", port="eth1", reason="wrong_key"}', values: 0x4 3x14 3+9x20}
      - {series: 'bridged_port_dropped_frames_total{instance="b1", port="eth1", reason="vlan"}', values: 0+900x40}
    alert_rule_test:
      - {alertname: FramesRefused, eval_time: 19m}
      - alertname: FramesRefused
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b1, port: eth1, reason: wrong_key}
            exp_annotations:
              summary: "b1 keeps refusing frames on eth1, as wrong_key."
  - interval: 1m
    input_series:
      - {series: 'bridged_port_dropped_frames_total{instance="b1", port="eth1", reason="ring_full"}', values: 0+60x19 9000+9000x20}
    alert_rule_test:
      - {alertname: PortOverloaded, eval_time: 19m}
      - alertname: PortOverloaded
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b1, port: eth1}
            exp_annotations:
              summary: "eth1 of b1 gets more than it can carry."
  - interval: 1m
    input_series:
      - {series: 'bridged_fdb_stations{instance="b1"}', values: 80x19 95x20}
      - {series: 'bridged_fdb_capacity{instance="b1"}', values: 100x40}
    alert_rule_test:
      - {alertname: StationTableNearlyFull, eval_time: 19m}
      - alertname: StationTableNearlyFull
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b1}
            exp_annotations:
              summary: "b1 is running out of room for stations. Raise fdb.capacity, or set learn_limit."
  - interval: 1m
    input_series:
      - {series: 'bridged_reservations{instance="b1", state="degraded"}', values: 0x19 1x20}
    alert_rule_test:
      - {alertname: ReservationDegraded, eval_time: 19m}
      - alertname: ReservationDegraded
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, instance: b1, state: degraded}
            exp_annotations:
              summary: "A reservation at b1 has no path. See bridged reserve list."
