; Two processors: the MP table, the local APIC, starting and stopping, shared memory, and MONITOR and MWAIT.
%include "kit.inc"
%include "second.inc"

LOW_VECTOR equ 0x21
HIGH_VECTOR equ 0x31
ROUNDS equ 100
PATCHED equ 0x222000
; For each processor, a byte for each interrupt taken: the latest is the lowest.
taken equ 0x223000

%macro masked 4                         ; value, mask, expected, name
        mov eax, %1
        and eax, %2
        same eax, %3, %4
%endmacro

%macro saw 3                            ; on the first processor, on the second, name
        linger
        await taken + 128, %2
        same [taken], %1, %3
        mov dword [taken], 0
        mov dword [taken + 128], 0
%endmacro

%macro handler 2                        ; label, vector
%1:     push byte %2
        jmp record
%endmacro

%macro arm 1
        mov eax, %1
        xor ecx, ecx
        xor edx, edx
        monitor
%endmacro

%macro sleep 0
        xor eax, eax
        xor ecx, ecx
        mwait
%endmacro

        jmp main

        handler on_low, LOW_VECTOR
        handler on_high, HIGH_VECTOR
        handler on_nmi, NMI
record: push eax
        push ebx
        mov ebx, [APIC + 0x20]
        shr ebx, 24 - 7
        mov eax, [taken + ebx]
        shl eax, 8
        mov al, [esp + 8]
        mov [taken + ebx], eax
        mov dword [EOI], 0
        pop ebx
        pop eax
        add esp, 4
        iret

; The sum of ECX bytes at ESI, in EAX.
sum:    xor eax, eax
.next:  add al, [esi + ecx - 1]
        loop .next
        ret

count_up:
        mov ecx, ROUNDS
.next:  lock inc dword [flag]
.take:  mov al, 1
        xchg al, [flag + 8]
        test al, al
        jz .mine
        pause
        jmp .take
.mine:  mov eax, [flag + 4]
        pause
        inc eax
        mov [flag + 4], eax
        mov byte [flag + 8], 0
        loop .next
        ret

main:   mov esi, 0xf0000 - 16
.scan:  add esi, 16
        cmp dword [esi], '_MP_'
        jne .scan
        mov ecx, 16
        call sum
        same eax, 0, "the MP pointer's checksum"
        mov esi, [esi + 4]
        same [esi], 'PCMP', "the table's signature"
        movzx ecx, word [esi + 4]
        call sum
        same eax, 0, "and checksum"
        same [esi + 36], APIC, "the APIC's address"
        same [esi + 44], 0x03140000, "the first processor's entry"
        same [esi + 64], 0x01140100, "the second's"
        masked [esi + 84], 0xff, 1, "and then a bus"

        mov eax, 1
        cpuid
        masked edx, 0x200, 0x200, "CPUID shows the APIC"
        mov ecx, 0x1b
        rdmsr
        same eax, APIC | 0x900, "IA32_APIC_BASE"
        wrmsr
        same [APIC + 0x20], 0, "the id"
        same [APIC + 0x30], 0x50014, "the version"
        same [SPURIOUS], 0x1ff, "the BIOS enabled it"
        same [APIC + 0x350], 0x8700, "and passes the 8259's interrupts"

        call start_second
        same [at_start], TRAMPOLINE >> 4, "STARTUP gives CS"
        same [at_start + 4], 0x60000010, "in real mode"
        second
        mov eax, 1
        cpuid
        shr ebx, 24
        mov eax, ebx
        answers 1, "CPUID gives its APIC id"
        second
        mov eax, [APIC + 0x20]
        answers 1 << 24, "it has an APIC of its own"
        second
        mov ecx, 0x1b
        rdmsr
        answers APIC | 0x800, "and is not the bootstrap processor"
        second
        mov eax, [SPURIOUS]
        answers 0xff, "which starts disabled"
        second
        mov eax, [APIC + 0x350]
        answers 0x10000, "with its pins masked"
        same [starts], 1, "a second STARTUP is ignored"

        gate IDT + 8 * LOW_VECTOR, CODE0, on_low, 0x8e00
        gate IDT + 8 * HIGH_VECTOR, CODE0, on_high, 0x8e00
        gate IDT + 8 * NMI, CODE0, on_nmi, 0x8e00
        mov dword [APIC + 0xd0], 0x11 << 24
        second
        or dword [SPURIOUS], 0x100
        mov dword [APIC + 0xd0], 0x22 << 24
        sti
        end_second
        join
        sti
        ipi FIXED | LOW_VECTOR
        saw 0, LOW_VECTOR, "an interrupt goes to one id"
        masked [APIC + 0x300], 0x1000, 0, "and is not left pending"
        ipi FIXED | LOW_VECTOR, 0xff
        saw LOW_VECTOR, LOW_VECTOR, "or to every id"
        ipi FIXED | SELF | LOW_VECTOR
        saw LOW_VECTOR, 0, "to itself"
        ipi FIXED | ALL | LOW_VECTOR
        saw LOW_VECTOR, LOW_VECTOR, "to all"
        ipi FIXED | OTHERS | LOW_VECTOR, 0
        saw 0, LOW_VECTOR, "to the others"
        ipi FIXED | LOGICAL | LOW_VECTOR, 0x06
        saw 0, LOW_VECTOR, "to a logical destination"
        ipi FIXED | LOGICAL | LOW_VECTOR, 0x12
        saw LOW_VECTOR, LOW_VECTOR, "to two"
        mov dword [APIC + 0xe0], 0
        second
        mov dword [APIC + 0xe0], 0
        mov eax, [APIC + 0xe0]
        answers 0x0fffffff, "the cluster model"
        ipi FIXED | LOGICAL | LOW_VECTOR, 0x23
        saw 0, LOW_VECTOR, "reaches one cluster"

        cli
        ipi FIXED | SELF | LOW_VECTOR
        ipi FIXED | SELF | HIGH_VECTOR
        ipi FIXED | SELF | LOW_VECTOR
        same [APIC + 0x210], 0x20002, "requests wait while IF is clear"
        sti
        saw HIGH_VECTOR << 8 | LOW_VECTOR, 0, "and the higher goes first"
        mov dword [TPR], 0x25
        ipi FIXED | SELF | LOW_VECTOR
        ipi FIXED | SELF | HIGH_VECTOR
        saw HIGH_VECTOR, 0, "the task priority holds one back"
        mov dword [TPR], 0x1f
        saw LOW_VECTOR, 0, "until it falls"
        try
        mov dword [APIC + 0x300], FIXED | SELF | 0x22
        linger
        expect 0x22, NONE, "an interrupt with no EOI"
        same [APIC + 0x110], 4, "stays in service"
        same [APIC + 0xa0], 0x20, "raises the processor's priority"
        sti
        ipi FIXED | SELF | LOW_VECTOR
        saw 0, 0, "and blocks its class"
        mov dword [EOI], 0
        saw LOW_VECTOR, 0, "until the EOI"
        cli

        second
        cli
        mov dword [flag], 1
        sti
        hlt
        mov eax, [taken + 128]
        end_second
        await flag, 1
        linger
        ipi FIXED | HIGH_VECTOR
        join
        same [answer], HIGH_VECTOR, "an interrupt ends a halt"
        second
        cli
        mov dword [flag], 2
        hlt
        mov eax, [taken + 128]
        end_second
        await flag, 2
        linger
        ipi SEND_NMI
        join
        same [answer], HIGH_VECTOR << 8 | NMI, "and so does an NMI, with IF clear"
        mov dword [taken + 128], 0
        second
        linger
        ipi FIXED | LOW_VECTOR, 0
        end_second
        sti
        hlt
        cli
        join
        saw LOW_VECTOR, 0, "the second can wake the first"

        mov dword [flag], 0
        second
        call count_up
        end_second
        call count_up
        join
        same [flag], 2 * ROUNDS, "locked increments are not lost"
        same [flag + 4], 2 * ROUNDS, "a spin lock excludes"

        mov dword [PATCHED], 0x000001b8         ; mov eax, 1
        mov dword [PATCHED + 4], 0xc300         ; ret
        second
        call PATCHED
        answers 1, "one runs the code that the other wrote"
        mov byte [PATCHED + 1], 2
        second
        cpuid
        call PATCHED
        answers 2, "and sees it change"
        second
        mov word [PATCHED + 8], 0xfeeb          ; jmp $
        mov byte [PATCHED + 10], 0xc3
        mov dword [flag], 1
        mov eax, 3
        call PATCHED + 8
        end_second
        await flag, 1
        linger
        mov word [PATCHED + 8], 0x9090
        join
        same [answer], 3, "a jump to itself is left when it is overwritten"

        mov dword [0x300000], 5
        mov dword [0x301000], 6
        mov dword [WINDOW], 7
        mov dword [TABLE], 0x300003
        second
        call start_paging
        mov eax, [WINDOW]
        answers 5, "one turns paging on"
        same [WINDOW], 7, "and the other does not"
        mov dword [TABLE], 0x301003
%ifndef QEMU
        invlpg [WINDOW]
        second
        mov eax, [WINDOW]
        answers 5, "INVLPG does not reach the other"
%endif
        second
        invlpg [WINDOW]
        mov eax, [WINDOW]
        answers 6, "each drops its own translations"

%ifndef QEMU
        mov dword [flag], 0
        second
        arm WINDOW + 0x48
        mov dword [flag], 1
        sleep
        mov eax, [flag]
        end_second
        await flag, 1
        linger
        mov dword [0x30103c], 1
        mov dword [0x301080], 1
        mov eax, [0x301048]
        ipi FIXED | LOW_VECTOR
        linger
        mov dword [flag], 2
        mov word [0x30103f], 1
        join
        same [answer], 2, "MWAIT outlasts loads, other lines and a masked interrupt, until a store to the physical line"
%endif

        second
        fld1
        mov ebx, 0x1234
        jmp $
        end_second
        linger
        call start_second
        masked [at_start + 4], 0x9fffffff, 0x10, "INIT stops a running processor and turns its paging off"
        same [at_start + 8], 0, "clears its registers"
        second
        mov eax, [SPURIOUS]
        answers 0xff, "and resets its APIC"
        second
        fistp dword [answer]
        mov eax, [answer]
        answers 1, "but not its x87"
        second
        cli
        hlt
        end_second
        linger
        call start_second
        same [starts], 3, "a halted one can be started again"

        mov dword [flag], 0
        second
.again: arm flag
        cmp dword [flag], 0
        jne .set
        sleep
        jmp .again
.set:   mov eax, [flag]
        end_second
        linger
        mov dword [flag], 9
        join
        same [answer], 9, "the manual's loop of MONITOR and MWAIT sees a store"
        try
        sleep
        arm flag
        mov dword [flag], 0
        sleep
        expect DONE, NONE, "MWAIT goes on unless the monitor is armed"
        try
        mov ecx, 1
        fault monitor
        expect GP, 0, "MONITOR has no extensions"
        try
        mov ecx, 2
        fault mwait
        expect GP, 0, "nor has MWAIT"
%ifndef QEMU
        try
        ring3
        xor ecx, ecx
        fault mwait
        expect UD, NONE, "MWAIT needs ring 0"
        try
        xor ecx, ecx
        mov fs, cx
        fault db 0x64, 0x0f, 0x01, 0xc8         ; fs monitor
        expect GP, 0, "MONITOR checks its segment"
        second
        or dword [SPURIOUS], 0x100
        mov dword [taken + 128], 0
        arm flag
        sti
        sleep
        mov ebx, [taken + 128]
        sleep
        mov eax, ebx
        end_second
        linger
        linger
        ipi FIXED | LOW_VECTOR
        join
        same [answer], LOW_VECTOR, "an interrupt ends MWAIT, and disarms the monitor"
        call start_paging
        try
        xor ecx, ecx
        mov eax, WINDOW + 0x1000
        fault monitor
        expect PF, 0, "MONITOR faults as a load does"
%endif
        jmp finish
