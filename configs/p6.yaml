# yaml-language-server: $schema=machine.schema.json
# Sources (docs/configs.md has them in full): Fog = Agner Fog's microarchitecture manual, by section; InstLat = the
# InstLatx64 measurements of this part; Intel = the optimization manual of April 2006. "estimate" has no published source.
schema: 1
description: Pentium III (Tualatin), 1.26 GHz
clockMHz: 1263 # InstLat
extensions: [mmx, sep, fxsr, sse] # InstLat, CPUID dump
denormalsAreZero: false # Intel volume 1, 10.2.3.4
uopTable: p6

cpuid: # InstLat, CPUID dump
  signature: 0x6b1
  brandIndex: 4
  brand: "Intel(R) Pentium(R) III CPU family      1266MHz"
  maxLeaf: 2
  maxExtendedLeaf: 0x80000004
  otherFeaturesEdx: 0x0003f3ff
  otherFeaturesEcx: 0
  otherDescriptors: [0x02, 0x04]
  executeDisable: false
  physicalAddressBits: 36

topology:
  cores: 1
  threadsPerCore: 1
  snoopClocks: 4 # estimate

frontend:
  stages: 4 # with dispatchStages, the branch and redirectStages: the 10-stage mispredict loop of Fog 5
  queueSize: 10 # Fog 6.5
  fetchBytes: 16 # Fog 6.2
  takenBranchBubbles: 1 # Fog 6.2, 3.3
  loopBufferBytes: 0
  btbMissPenalty: 5 # estimate: the decoder's distance from fetch
  decoders: # Fog 6.3
    widths: [4, 1, 1]
    simpleMaxBytes: 8
    prefixesPerCycle: 1
    freePrefixes: 1
    multiplePrefixPenalty: 1 # InstLat, NOPs with 2 to 14 prefixes
    lengthChangingPenalty: 6 # InstLat: instructions with a 16-bit immediate take 7 cycles for 16 bytes
  romUopsPerCycle: 4 # Fog 6.3
  romEntryCycles: 0 # estimate
  traceCache: null
  predictor: # Fog 3.3
    kind: local
    historyBits: 4
    tableEntries: 1
    loopEntries: 0
    loopMaxPeriod: 64
    indirectEntries: 0
    returnStack: 16
    btb: { entries: 512, ways: 16 }
    allocateWhen: executed
    backwardTaken: true
    hints: false
  wrongPath: true
  microFusion: false
  stackEngine: false

backend:
  width: 3 # Fog 6.4
  retireWidth: 3 # Fog 6.7
  robSize: 40 # Fog 6.6
  loadBuffers: 16 # estimate
  storeBuffers: 12 # estimate
  schedulers: { reservationStation: 20 } # Fog 6.6
  portWindow: 0
  portImbalance: 5 # fitted to the GMP and OpenSSL routines
  oneResultPerPort: true # estimate
  units: # Fog 6.6 and his instruction tables
    alu: { ports: [0, 1], scheduler: reservationStation }
    logic: { ports: [0, 1], scheduler: reservationStation }
    shift: { ports: [0], scheduler: reservationStation }
    complex0: { ports: [0], scheduler: reservationStation }
    complex1: { ports: [1], scheduler: reservationStation }
    branch: { ports: [1], scheduler: reservationStation }
    multiplier: { ports: [0], scheduler: reservationStation }
    divider: { ports: [0], scheduler: reservationStation }
    fpAdd: { ports: [0], scheduler: reservationStation }
    fpMove: { ports: [0], scheduler: reservationStation }
    vectorAlu: { ports: [0, 1], scheduler: reservationStation }
    vectorShift: { ports: [1], scheduler: reservationStation }
    vectorAdd: { ports: [1], scheduler: reservationStation }
    load: { ports: [2], scheduler: reservationStation }
    storeAddress: { ports: [3], scheduler: reservationStation }
    storeData: { ports: [4], scheduler: reservationStation }
  # Three stages lead from allocation to execution (Fog 6.1), and two from there to retirement. An entry of the reservation
  # station stays taken for about two cycles after dispatch (estimate), so all five are counted before it.
  dispatchStages: 5
  redirectStages: 0
  retireStages: 0
  recoverAtRetirement: true # estimate
  takenBranchRetiresFirst: true # Fog 6.7
  registerReadPorts: 2 # Fog 6.5
  partialRegisters: stall # Fog 6.8
  partialFlagStall: true # Fog 6.8
  zeroIdiomBreaksChain: false # Fog 6.8
  lateFlags: false
  replayLoop: 0
  assistCycles: { x87: 100, sse: 100 } # Fog's instruction tables: 50 to 150

memory: # geometry and latencies: InstLat
  l1i: { sizeKiB: 16, ways: 4, lineBytes: 32 }
  l1d:
    sizeKiB: 16
    ways: 4
    lineBytes: 32
    latency: 3
    writeThrough: false
    aliasBits: 0
    splitPenalty: 6 # estimate
  l2:
    sizeKiB: 512
    ways: 8
    lineBytes: 32
    latency: 8
    cyclesPerLine: 2 # estimate
    sectors: 1
  l3: null
  fillBuffers: 4 # Fog 6.6
  writeCombiningBuffers: 4 # Fog 6.6
  itlb: { entries: 32, ways: 4 }
  dtlb: { entries: 64, ways: 4 }
  pageWalkCycles: 5 # fitted to InstLat's random 512 KiB row
  stores:
    commitCycles: 1 # estimate
    forwardLatency: 4 # fitted to InstLat's ADD [m], r chain
    forwardInside: false # Fog 6.9
    failedForwardPenalty: 3 # fitted to the 7 to 8 cycles in all of Fog 6.9
    falseMatchBits: 12 # Fog 6.9
    earlyLoadsReplay: false
    loadsPassUnknownStores: false # estimate
  # Rising addresses only (Fanael); the rest is fitted to InstLat's linear rows.
  prefetcher: { streams: 1, aheadBytes: 64, maxStrideBytes: 32, descending: false }
  bus: { clockMHz: 133, bytesPerClock: 8 } # InstLat; the width is an estimate
  # Fitted to InstLat's linear 16 MiB rows. They belong to that board.
  dramLatencyNs: 92
  dramRowMissNs: 46
