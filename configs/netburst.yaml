# yaml-language-server: $schema=machine.schema.json
# Sources are named as in p6.yaml.
schema: 1
description: Pentium 4 (Northwood), 2.4 GHz
clockMHz: 2410 # InstLat
extensions: [mmx, sep, fxsr, sse, sse2, clflush] # InstLat, CPUID dump
denormalsAreZero: true # Intel volume 1, 10.2.3.4
uopTable: northwood

cpuid: # InstLat, CPUID dump
  signature: 0xf27
  brandIndex: 9
  brand: "              Intel(R) Pentium(R) 4 CPU 2.40GHz"
  maxLeaf: 2
  maxExtendedLeaf: 0x80000004
  otherFeaturesEdx: 0xb863f3ff
  otherFeaturesEcx: 0x4400
  otherDescriptors: []
  executeDisable: false
  physicalAddressBits: 36

topology:
  cores: 1
  threadsPerCore: 1
  snoopClocks: 4 # estimate

frontend:
  stages: 5 # this and the back end's depths split the 20 stages of Fog 5; the split is an estimate
  queueSize: 18 # estimate
  fetchBytes: 32 # Intel, page 127
  takenBranchBubbles: 1 # estimate
  loopBufferBytes: 0
  btbMissPenalty: 8 # estimate
  decoders: # Fog 5.3
    widths: [4]
    simpleMaxBytes: 15
    prefixesPerCycle: 1
    freePrefixes: 1
    multiplePrefixPenalty: 0
    lengthChangingPenalty: 0
  romUopsPerCycle: 3 # estimate
  romEntryCycles: 2 # estimate: one cycle of the trace cache
  traceCache:
    lines: 2048 # Fog 5.2
    ways: 8 # Fog 5.2
    slotsPerLine: 6 # Fog 5.2
    cyclesPerLine: 2 # Fog 5.2
    branchesPerLine: 2 # estimate
    linesPerTrace: 64 # estimate
    unrollLines: 12 # estimate
    slotDataBits: 16 # Fog 5.2
    buildStages: 8 # estimate
    btb: { entries: 512, ways: 4 } # estimate
  predictor: # Fog 3.4
    kind: agree
    historyBits: 16
    tableEntries: 4096
    loopEntries: 0
    loopMaxPeriod: 64
    indirectEntries: 0
    returnStack: 16
    btb: { entries: 4096, ways: 8 }
    allocateWhen: taken
    backwardTaken: true
    hints: true # Intel, page 91
  wrongPath: true
  microFusion: false
  stackEngine: false

backend:
  width: 3 # Fog 5.2
  retireWidth: 3 # Fog 5.7
  robSize: 126 # Fog 5
  loadBuffers: 48 # Intel, page 52
  storeBuffers: 24 # Intel, page 52
  schedulers: { general: 64, memory: 32 } # estimates; each is a queue and the small schedulers behind it
  portWindow: 7 # fitted to the GMP and OpenSSL routines; the real schedulers are said to hold 8 to 12
  portImbalance: 16 # estimate
  oneResultPerPort: true # estimate
  units: # Fog 5.4 and his instruction tables
    alu: { ports: [0, 1], scheduler: general, domain: fastAlu, doublePumped: true }
    logic: { ports: [0], scheduler: general, domain: fastAlu, doublePumped: true }
    shift: { ports: [1], scheduler: general, domain: integer }
    complex0: { ports: [0], scheduler: general, domain: integer }
    complex1: { ports: [1], scheduler: general, domain: integer }
    branch: { ports: [0], scheduler: general, domain: fastAlu }
    multiplier: { ports: [1], scheduler: general, domain: fp }
    divider: { ports: [1], scheduler: general, domain: fp }
    fpAdd: { ports: [1], scheduler: general, domain: fp }
    fpMove: { ports: [0], scheduler: general, domain: move }
    vectorAlu: { ports: [1], scheduler: general, domain: vector }
    vectorShift: { ports: [1], scheduler: general, domain: vector }
    vectorAdd: { ports: [1], scheduler: general, domain: fp }
    load: { ports: [2], scheduler: memory }
    storeAddress: { ports: [3], scheduler: memory }
    storeData: { ports: [0], scheduler: general }
  dispatchStages: 11 # estimate: allocate, rename, queue, schedule, dispatch, read registers
  redirectStages: 6 # fitted: a mispredict seldom costs under 24 cycles, Fog 3.4
  retireStages: 4 # estimate
  recoverAtRetirement: true # estimate
  takenBranchRetiresFirst: true # Fog 5.7
  registerReadPorts: 0 # Fog 5
  partialRegisters: whole # Fog 5.8
  partialFlagStall: false # Fog 5.8
  zeroIdiomBreaksChain: true # Fog 5.11
  lateFlags: true # Fog 5.4
  replayLoop: 7 # estimate
  assistCycles: { x87: 900, sse: 1100 } # estimates

memory: # geometry and latencies: InstLat
  l1i: null
  l1d:
    sizeKiB: 8
    ways: 4
    lineBytes: 64
    latency: 2
    writeThrough: true # Intel, page 48
    aliasBits: 16 # Intel, page 117
    splitPenalty: 20 # estimate
  l2:
    sizeKiB: 512
    ways: 8
    lineBytes: 64
    latency: 18
    cyclesPerLine: 2 # 32 bytes a cycle: Intel volume 1, table 2-1
    sectors: 2 # Intel, page 48
  l3: null
  fillBuffers: 4 # Intel, page 53
  writeCombiningBuffers: 6 # estimate
  itlb: { entries: 128, ways: 128 }
  dtlb: { entries: 64, ways: 64 }
  pageWalkCycles: 55 # fitted to InstLat's random 512 KiB row
  stores:
    commitCycles: 2 # Fog 5.4
    forwardLatency: 2 # estimate
    forwardInside: false # Intel, page 53
    failedForwardPenalty: 2 # estimate
    falseMatchBits: 0
    earlyLoadsReplay: true # Fog 5.10
    loadsPassUnknownStores: true # Intel volume 1, 2.2.2.2
  # Intel, pages 294 and 295; InstLat's linear rows show no prefetch at a stride of 128.
  prefetcher: { streams: 8, aheadBytes: 256, maxStrideBytes: 64, descending: true }
  bus: { clockMHz: 133, bytesPerClock: 32 } # InstLat; Intel, page 48
  # Fitted to InstLat's linear 16 MiB rows. They belong to that board.
  dramLatencyNs: 128
  dramRowMissNs: 16
