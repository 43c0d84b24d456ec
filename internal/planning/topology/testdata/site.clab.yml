name: site
topology:
  kinds:
    linux:
      image: bridged
    bridge:
      labels:
        bridged.switch: unmanaged
  nodes:
    core:
      kind: nokia_srlinux
      labels:
        bridged.switch: managed
        bridged.priority: 4096
    desk: {kind: bridge}
    a: {kind: linux}
    b: {kind: linux}
    c: {kind: linux}
  links:
    - endpoints: ["a:eth1", "b:eth1"]
    - endpoints: ["b:eth2", "c:eth1"]
      labels:
        bridged.cost: 5
        bridged.backup: true
    - endpoints: ["a:eth2", "core:e1-1"]
      labels:
        bridged.cost: 10
    - endpoints: ["c:eth2", "desk:eth1"]
      labels:
        bridged.cost: 10
    - endpoints: ["desk:eth2", "core:e1-2"]
