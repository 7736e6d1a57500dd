# yaml-language-server: $schema=machine.schema.json
# Sources are named as in p6.yaml. It is northwood with Hyper-Threading on and nothing else changed, so that the two show
# what that alone does. The parts that were sold as such had a faster bus, or were Xeons.
schema: 1
extends: netburst
description: Pentium 4 (Northwood) with Hyper-Threading, 2.4 GHz
cpuid: { signature: 0xf29 } # InstLat, CPUID dump of a Northwood with Hyper-Threading
topology: { threadsPerCore: 2 } # Intel volume 1, 2.2.4
