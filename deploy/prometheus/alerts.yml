groups:
  - name: bridged
    rules:
      - alert: BridgeDown
        expr: up{job="bridged"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. See systemctl status bridged there."
      - alert: BridgeHasProblem
        expr: bridged_health_notes > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has a problem. bridged show status names it and its cure."
      - alert: IslandShrank
        expr: bridged_island_lost_bridges > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} no longer reaches {{ $value }} of the bridges that it knew. See bridged show status."
      - alert: CoreLinkLost
        expr: bridged_port_neighbor_lost == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost its neighbour on {{ $labels.port }}. See bridged show status."
      # An uplink that waits is healthy. One that is disabled, or closed by a guard, is of the kind "closed".
      - alert: UplinkDown
        expr: bridged_port_uplink_state{state="down"} == 1 and ignoring (state, kind) bridged_port_kind{kind="down"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The uplink {{ $labels.port }} of {{ $labels.instance }} has no carrier. Check its cable and its switch."
      - alert: CoreLinkFlaps
        expr: increase(bridged_port_neighbor_losses_total[10m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "The link on {{ $labels.port }} of {{ $labels.instance }} keeps failing. Check its cable."
      - alert: TreeUnsteady
        expr: increase(bridged_topology_changes_total[5m]) > 10
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The spanning tree at {{ $labels.instance }} keeps changing."
      # These three share the reasons that are faults. Normal drops, and those that a setting asks for, raise nothing.
      - alert: FramesLost
        expr: sum by (instance, port, reason) (rate(bridged_port_dropped_frames_total{reason=~"no_route|hop_limit|lease_expired|flood_stale|too_big|piece_lost|send_error|table_full|hold_full|control_overrun|deaf|offload"}[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} keeps dropping frames on {{ $labels.port }}, as {{ $labels.reason }}."
      - alert: FramesRefused
        expr: sum by (instance, port, reason) (rate(bridged_port_dropped_frames_total{reason=~"malformed|unknown_version|bad_source|wrapped_on_access|bare_on_core|not_neighbor|other_island|wrong_tree_port|wrong_key|replayed|loop|unknown_alias"}[2m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing frames on {{ $labels.port }}, as {{ $labels.reason }}."
      - alert: PortOverloaded
        expr: sum by (instance, port) (rate(bridged_port_dropped_frames_total{reason=~"ring_full|queue_full|queue_stale|flood_shed"}[2m])) > 100
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.port }} of {{ $labels.instance }} gets more than it can carry."
      - alert: StationTableNearlyFull
        expr: bridged_fdb_stations / bridged_fdb_capacity > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is running out of room for stations. Raise fdb.capacity, or set learn_limit."
      - alert: ReservationDegraded
        expr: bridged_reservations{state="degraded"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A reservation at {{ $labels.instance }} has no path. See bridged reserve list."
