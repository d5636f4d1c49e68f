# Two Linux systems that share a server's disk, /dev/dasda, and are 10.0.0.1 and 10.0.0.2 to each other.
name: linux
nodes:
  store: {}
  linux:
    replicas: 2
    config: linux.cnf
    ipl: guest/linux.ins
    ready: is up at
    shutdown: [".sync; echo synced", {expect: /^synced/}]
volumes:
  SHARED: {type: 9336, file: shared.cfba, create: 131072, server: store, device: 0100}
links:
  - {type: ctce, between: ["linux1:0E20", "linux2:0E20"], pair: true}
