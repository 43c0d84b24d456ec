version: "2"
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, exhaustive, gocritic, misspell, nilerr, revive, unconvert, unparam, usestdlibvars]
  settings:
    # The layers of docs/architecture.md, from the bottom. Each lists all of this module that it may import.
    depguard:
      rules:
        libraries: &layer
          list-mode: lax
          files: ["${base-path}/ecmp/**", "${base-path}/fdb/**", "${base-path}/hlmac/**", "${base-path}/turnprohibit/**", "!$test"]
          deny:
            - pkg: bridged/
              desc: it is not in a layer below; see docs/architecture.md
        base:
          <<: *layer
          files: ["${base-path}/internal/base/**", "!$test"]
          allow:
            - bridged/internal/base/problem
        frame:
          <<: *layer
          files: ["${base-path}/internal/frame/**", "!$test"]
          allow:
            - bridged/hlmac
            - bridged/internal/base
            - bridged/internal/frame
        documents:
          <<: *layer
          files: ["${base-path}/internal/api/**", "${base-path}/internal/counters/**", "${base-path}/internal/history/**", "!$test"]
          allow:
            - bridged/internal/api$
            - bridged/internal/base
            - bridged/internal/counters
            - bridged/internal/frame
        interfaces:
          <<: *layer
          files: ["${base-path}/internal/host/**", "!$test"]
          allow:
            - bridged/internal/base
            - bridged/internal/frame
            - bridged/internal/host
        # The control plane and the daemon's parts use these, and so link nothing that speaks to the kernel.
        interfaces-as-data:
          list-mode: strict
          files: ["${base-path}/internal/host/netdev/**", "${base-path}/internal/host/nic/**", "!$test"]
          allow:
            - $gostd
            - bridged/internal/frame
            - bridged/internal/host/netdev
            - bridged/internal/host/nic$
        reserve:
          <<: *layer
          files: ["${base-path}/internal/reserve/**", "!$test"]
          allow:
            - bridged/internal/base
            - bridged/internal/frame
        aliases:
          <<: *layer
          files: ["${base-path}/internal/alias/**", "${base-path}/internal/bindings/**", "${base-path}/internal/policy/**", "!$test"]
          allow:
            - bridged/internal/base
            - bridged/internal/frame
        decision:
          <<: *layer
          files: ["${base-path}/internal/forward/**", "!$test"]
          allow:
            - bridged/ecmp
            - bridged/fdb
            - bridged/hlmac
            - bridged/internal/alias
            - bridged/internal/base
            - bridged/internal/bindings
            - bridged/internal/frame
            - bridged/internal/policy
        cache:
          <<: *layer
          files: ["${base-path}/internal/cache/**", "!$test"]
          allow:
            - bridged/fdb
            - bridged/internal/alias
            - bridged/internal/base
            - bridged/internal/cache
            - bridged/internal/counters
            - bridged/internal/forward
            - bridged/internal/frame
            - bridged/internal/host/netdev
            - bridged/internal/policy
        settings:
          <<: *layer
          files: ["${base-path}/internal/config/**", "!$test"]
          allow:
            - bridged/ecmp
            - bridged/hlmac
            - bridged/internal/base
            - bridged/internal/frame
            - bridged/internal/config
            - bridged/internal/host/netdev
            - bridged/internal/policy
        dataplane:
          <<: *layer
          files: ["${base-path}/dataplane/**", "!$test"]
          allow:
            - bridged/dataplane/fallback
            - bridged/dataplane/internal
            - bridged/fdb
            - bridged/internal/alias
            - bridged/internal/base
            - bridged/internal/frame
            - bridged/internal/cache
            - bridged/internal/counters
            - bridged/internal/forward
            - bridged/internal/host/netdev
        # Of the dataplane's parts, the leaves know nothing of sending, and sending nothing of receiving.
        dataplane-leaves:
          list-mode: lax
          files: ["${base-path}/dataplane/internal/{capture,carrier,notice,offload,overload,reassembly,repeats,screen,socket,tally}/**", "!$test"]
          deny:
            - {pkg: bridged/dataplane/internal/transmit, desc: it is a later part of the dataplane}
            - {pkg: bridged/dataplane/internal/egress, desc: it is a later part of the dataplane}
            - {pkg: bridged/dataplane/internal/emit, desc: it is a later part of the dataplane}
            - {pkg: bridged/dataplane/internal/pipeline, desc: it is a later part of the dataplane}
            - {pkg: bridged/dataplane/internal/worker, desc: it is a later part of the dataplane}
            - {pkg: bridged/dataplane/internal/receive, desc: it is a later part of the dataplane}
        dataplane-sending:
          list-mode: lax
          files: ["${base-path}/dataplane/internal/{transmit,egress,emit}/**", "!$test"]
          deny:
            - {pkg: bridged/dataplane/internal/pipeline, desc: it is a later part of the dataplane}
            - {pkg: bridged/dataplane/internal/worker, desc: it is a later part of the dataplane}
            - {pkg: bridged/dataplane/internal/receive, desc: it is a later part of the dataplane}
        control:
          <<: *layer
          files: ["${base-path}/control/**", "!${base-path}/control/internal/testrig/**", "!$test"]
          allow:
            - bridged/control/internal
            - bridged/ecmp
            - bridged/fdb
            - bridged/hlmac
            - bridged/turnprohibit
            - bridged/internal/base
            - bridged/internal/frame
            - bridged/internal/alias
            - bridged/internal/api$
            - bridged/internal/bindings
            - bridged/internal/config$
            - bridged/internal/forward
            - bridged/internal/history
            - bridged/internal/host/netdev
            - bridged/internal/policy
            - bridged/internal/reserve
        planning:
          <<: *layer
          files: ["${base-path}/internal/planning/**", "!$test"]
          allow:
            - bridged/ecmp
            - bridged/fdb
            - bridged/hlmac
            - bridged/turnprohibit
            - bridged/internal/base
            - bridged/internal/frame
            - bridged/internal/api
            - bridged/internal/config$
            - bridged/internal/forward
            - bridged/internal/planning
            - bridged/internal/policy
        admin-and-demo:
          <<: *layer
          files: ["${base-path}/internal/admin/**", "${base-path}/internal/demo/**", "!$test"]
          allow:
            - bridged/internal/base
            - bridged/internal/frame
            - bridged/internal/admin
            - bridged/internal/api
            - bridged/internal/config$
            - bridged/internal/counters
            - bridged/internal/demo
            - bridged/internal/forward
            - bridged/internal/host
            - bridged/internal/planning
        product:
          list-mode: lax
          files: ["$all", "!$test", "!${base-path}/test/**"]
          deny:
            - {pkg: bridged/test, desc: it is for tests and studies}
            - {pkg: bridged/control/internal/testrig, desc: it is for tests}
            - {pkg: bridged/internal/daemon/planetest, desc: it is for tests}
            - {pkg: bridged/internal/host/nic/nictest, desc: it is for tests}
        grafana-only-for-dashboards:
          list-mode: lax
          files: ["$all", "!${base-path}/deploy/grafana/generate/**"]
          deny:
            - {pkg: github.com/grafana, desc: it is large and stays out of the daemon}
        demo-only-for-commands:
          list-mode: lax
          files: ["${base-path}/internal/admin/**", "${base-path}/internal/daemon/**"]
          deny:
            - {pkg: bridged/internal/demo, desc: the daemon runs without it}
        # The daemon's parts for the admin stand on its other parts. Of them, only service may import another.
        daemon-below-service:
          list-mode: lax
          files: ["${base-path}/internal/daemon/*/**", "!${base-path}/internal/daemon/{service,settings}/**", "!$test"]
          deny:
            - {pkg: bridged/internal/daemon/settings, desc: "it calls the ports, and never the other way"}
            - &health {pkg: bridged/internal/daemon/health, desc: it reads the other parts; publish what it needs}
            - &service {pkg: bridged/internal/daemon/service, desc: it is for requests}
        # The parts for the ports reach the kernel and the dataplane through interfaces, so that they are tested without root.
        daemon-ports:
          list-mode: lax
          files: ["${base-path}/internal/daemon/{carrier,deaf,identity,localport,nicport,orphans,pool,ports,repairs,selection,state}/**", "!$test"]
          deny:
            - {pkg: bridged/internal/host/linux, desc: take an interface of package nic}
            - {pkg: bridged/dataplane, desc: take an interface with what the part needs of it}
            - {pkg: bridged/internal/daemon/ports, desc: "it calls the other parts, and never the other way"}
        daemon-selection:
          list-mode: lax
          files: ["${base-path}/internal/daemon/selection/**", "!$test"]
          deny:
            - {pkg: bridged/control, desc: selection only makes plans}
            - {pkg: bridged/internal/daemon/, desc: selection only makes plans}
          allow:
            - bridged/internal/daemon/state
        daemon-settings:
          list-mode: lax
          files: ["${base-path}/internal/daemon/settings/**", "!$test"]
          deny: [*health, *service]
        # A part of the control plane, with its protocols, imports only the parts above it.
        part-wires: &part
          list-mode: lax
          files: ["${base-path}/control/internal/wires/**", "!$test"]
          deny:
            - {pkg: bridged/control, desc: "it is a later part; return a value, and let Bridge hand it over"}
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
        part-tree:
          <<: *part
          files: ["${base-path}/control/internal/tree/**", "!$test"]
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/tree
        part-island:
          <<: *part
          files: ["${base-path}/control/internal/island/**", "!$test"]
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/tree
            - bridged/control/internal/island
        part-routes:
          <<: *part
          files: ["${base-path}/control/internal/routes/**", "!$test"]
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/tree
            - bridged/control/internal/island
            - bridged/control/internal/routes
        part-stations:
          <<: *part
          files: ["${base-path}/control/internal/stations/**", "!$test"]
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/tree
            - bridged/control/internal/island
            - bridged/control/internal/routes
            - bridged/control/internal/stations
        part-reservations:
          <<: *part
          files: ["${base-path}/control/internal/reservations/**", "!$test"]
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/tree
            - bridged/control/internal/island
            - bridged/control/internal/routes
            - bridged/control/internal/stations
            - bridged/control/internal/reservations
        part-loops:
          <<: *part
          files: ["${base-path}/control/internal/loops/**", "!$test"]
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/tree
        part-uplinks:
          <<: *part
          files: ["${base-path}/control/internal/uplinks/**", "!$test"]
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/tree
            - bridged/control/internal/island
            - bridged/control/internal/routes
            - bridged/control/internal/loops
        part-table:
          <<: *part
          files: ["${base-path}/control/internal/table/**", "!$test"]
          allow:
            - bridged/control/internal/closure
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/tree
            - bridged/control/internal/island
            - bridged/control/internal/routes
            - bridged/control/internal/stations
            - bridged/control/internal/reservations
            - bridged/control/internal/loops
            - bridged/control/internal/uplinks
            - bridged/control/internal/table
        # These only read the protocols' parts. The documents know nothing of the journal, the traces or the questions.
        part-report:
          list-mode: lax
          files: ["${base-path}/control/internal/report/**", "!${base-path}/control/internal/report/journal/**", "!$test"]
          deny:
            - {pkg: bridged/control/internal/report/journal, desc: it reads the report}
            - {pkg: bridged/control/internal/inquiry, desc: it reads the report}
            - {pkg: bridged/control/internal/trace, desc: it is a part of its own}
        part-trace:
          <<: *part
          files: ["${base-path}/control/internal/trace/**", "!$test"]
          allow:
            - bridged/control/internal/env
            - bridged/control/internal/wires
            - bridged/control/internal/island
            - bridged/control/internal/stations
    exhaustive:
      default-signifies-exhaustive: true
    misspell:
      ignore-rules: [ect] # 802.1aq's equal-cost trees
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: receiver-naming
        - name: unused-parameter
        - name: var-naming
  exclusions:
    # Errors of Close on what was only read, and of printing.
    presets: [std-error-handling]
    rules:
      # Only the newest Grafanas read the format that the SDK prefers.
      - {path: ^deploy/grafana/, linters: [staticcheck], text: 'SA1019: .*dashboardv2\.Dashboard'}
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
