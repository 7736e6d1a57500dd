# yaml-language-server: $schema=machine.schema.json
# Sources are named as in p6.yaml. Clock, CPUID, caches and latencies are InstLat's, measured with one thread.
schema: 1
extends: prescott
description: Pentium D (Smithfield), two cores, 2.8 GHz
clockMHz: 2800
cpuid: { signature: 0xf44, brand: "              Intel(R) Pentium(R) D CPU 2.80GHz" }
topology:
  cores: 2 # Intel volume 1, 2.2.5
  snoopClocks: 4 # estimate
memory:
  l2: { sizeKiB: 1024 }
  itlb: { entries: 128, ways: 128 }
  bus: { clockMHz: 200 }
  # Fitted to the linear 16 MiB rows.
  dramLatencyNs: 88
  dramRowMissNs: 15
