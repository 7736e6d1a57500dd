# yaml-language-server: $schema=machine.schema.json
# Sources are named as in p6.yaml. It is prescott with Hyper-Threading on, as the part that InstLat measured had.
schema: 1
extends: prescott
description: Pentium 4 Extreme Edition (Prescott 2M) with Hyper-Threading, 3.73 GHz
topology: { threadsPerCore: 2 } # Intel volume 1, 2.2.4
