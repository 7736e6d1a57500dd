# yaml-language-server: $schema=machine.schema.json
# Sources are named as in p6.yaml. The Pentium D's die with Hyper-Threading on; its DRAM times are that board's, and so
# are estimates here. CPUID's counts and the ITLB follow InstLat's dump of Paxville, the Xeon of the same design.
schema: 1
extends: pentium-d
description: Pentium Extreme Edition 840 (Smithfield), two cores with Hyper-Threading, 3.2 GHz
clockMHz: 3200 # the 840's rated clock
cpuid: { brand: "              Intel(R) Pentium(R) D CPU 3.20GHz" } # estimate
topology: { threadsPerCore: 2 } # Intel volume 1, 2.2.5
memory:
  itlb: { entries: 64, ways: 64 }
