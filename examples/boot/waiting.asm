; Times the same work on one logical processor while the other waits for it: in a spin loop, with PAUSE, and in MWAIT.
; uopsim run --boot examples/boot/waiting.asm --config prescott-ht, and again with --config pentium-d

%include "start.inc"

ROUNDS equ 4000

ICR equ 0xfee00300                      ; the local APIC's interrupt command register
ICR_DESTINATION equ 0xfee00310
TRAMPOLINE equ 0x8000                   ; the second processor starts in real mode, in a page under 1 MiB
SECOND_STACK equ FREE + 0x1000
way equ FREE + 0x1000                   ; the routine that it is to wait in, until this changes
seen equ way + 128                      ; and the one that it has reached, in another line

main:   mov eax, 1
        cpuid
        and edx, 1 << 9                 ; a local APIC
        jz unsuitable
        and ecx, 1 << 3                 ; MONITOR and MWAIT
        jz unsuitable
        call work                       ; warms the caches

        xor ebp, ebp
        mov esi, alone_text
        call measure

        mov esi, trampoline
        mov edi, TRAMPOLINE
        mov ecx, trampoline_end - trampoline
        rep movsb
        mov dword [way], spin
        mov dword [ICR_DESTINATION], 1 << 24
        mov dword [ICR], 0x4500         ; INIT; real hardware needs 10 ms after it
        mov dword [ICR], 0x4600 | TRAMPOLINE >> 12      ; STARTUP

        mov ebp, spin
        mov esi, spin_text
        call measure
        mov ebp, spin_with_pause
        mov esi, pause_text
        call measure
        mov ebp, sleep
        mov esi, mwait_text
        call measure
        hlt                             ; both are now asleep for ever, which ends the run

unsuitable:
        mov esi, unsuitable_text
        call print
        hlt

; Sends the second processor to the routine at EBP. Then prints the text at ESI and the cycles that the work takes.
measure:
        mov [way], ebp
.wait:  pause
        cmp [seen], ebp
        jne .wait
        push esi
        rdtsc
        push eax
        call work
        rdtsc
        pop ebx
        sub eax, ebx
        pop esi
        jmp print_line

; Independent chains, so that it can use every slot that it is given.
work:   mov ecx, ROUNDS
.next:  add eax, ecx
        add ebx, ecx
        add edx, ecx
        add edi, ecx
        sub ecx, 1
        jnz .next
        ret

spin:   cmp dword [way], spin
        je spin
        ret

spin_with_pause:
        pause
        cmp dword [way], spin_with_pause
        je spin_with_pause
        ret

sleep:  mov eax, way
        xor ecx, ecx
        xor edx, edx
        monitor
        cmp dword [way], sleep          ; a store before MONITOR would be missed
        jne .woken
        xor eax, eax
        mwait
        jmp sleep                       ; an interrupt ends MWAIT too
.woken: ret

bits 16
trampoline:
        o32 lgdt [cs:.gdt_pointer - trampoline]
        mov eax, cr0
        and eax, ~0x60000000            ; caches on
        or al, 1
        mov cr0, eax
        jmp dword KERNEL_CODE:second
.gdt_pointer:
        dw gdt_pointer - gdt - 1
        dd gdt
trampoline_end:

bits 32
second: mov ax, KERNEL_DATA
        mov ds, ax
        mov ss, ax
        mov esp, SECOND_STACK
.next:  mov eax, [way]
        mov [seen], eax
        call eax
        jmp .next

alone_text: db "Cycles with the other not yet started: ", 0
spin_text: db "Cycles while it spins: ", 0
pause_text: db "Cycles while it spins with PAUSE: ", 0
mwait_text: db "Cycles while it waits in MWAIT: ", 0
unsuitable_text: db "This needs two logical processors and MWAIT. Use --config prescott-ht or pentium-d.", 10, 0
