# Three Linux systems, 10.0.0.1 to 10.0.0.3, in a ring. Each sends only to the next, which passes the packet on.
name: ring
nodes:
  ring:
    replicas: 3
    config: linux.cnf
    ipl: guest/linux.ins
    ready: is up at
links:
  - {type: ctce, ring: ring, device: 0E20, pair: true}
