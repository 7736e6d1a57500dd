; After kit.inc: starts a second processor, whose APIC id is 1, and gives it routines to run. Only the first one reports.

APIC equ 0xfee00000
TPR equ APIC + 0x80
EOI equ APIC + 0xb0
SPURIOUS equ APIC + 0xf0

FIXED equ 0x4000
LOGICAL equ 0x800
SEND_NMI equ 0x4400
INIT equ 0xc500
STARTUP equ 0x4600
SELF equ 0x40000
ALL equ 0x80000
OTHERS equ 0xc0000

TRAMPOLINE equ 0x70000
SECOND_STACK equ 0x220000
; A line apart.
job equ 0x221000
answer equ job + 128
starts equ job + 256
flag equ job + 384
at_start equ TRAMPOLINE + 0x800         ; CS, CR0 and EBX

%macro ipi 1-2 1                        ; command, destination
        mov dword [APIC + 0x310], %2 << 24
        mov dword [APIC + 0x300], %1
%endmacro

%macro await 2                          ; address, value
%%poll: pause
        cmp dword [%1], %2
        jne %%poll
%endmacro

; What lies between these two runs on the second processor. The first goes on at once.
%macro second 0
%push second
        mov dword [job], %$routine
        jmp %$after
%$routine:
%endmacro

%macro end_second 0
        ret
%$after:
%pop
%endmacro

; Waits for the routine to return, with EAX in [answer].
%macro join 0
        await job, 0
%endmacro

%macro answers 2                        ; value, name
        end_second
        join
        same [answer], %1, %2
%endmacro

; Long enough for the other processor to do what it can.
%macro linger 0
        mov ecx, 100
%%more: pause
        loop %%more
%endmacro

        jmp after_second

bits 16
trampoline:
        mov [cs:0x800], cs
        mov eax, cr0
        mov [cs:0x804], eax
        mov [cs:0x808], ebx
        o32 lgdt [cs:.gdt_pointer - trampoline]
        or al, 1
        mov cr0, eax
        jmp dword CODE0:second_main
.gdt_pointer:
        dw gdt_pointer - gdt - 1
        dd gdt
trampoline_end:

bits 32
second_main:
        mov ax, DATA0
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov esp, SECOND_STACK
        lidt [idt_pointer]
        mov dword [job], 0
        lock inc dword [starts]
.idle:  pause
        mov eax, [job]
        test eax, eax
        jz .idle
        call eax
        mov [answer], eax
        mov dword [job], 0
        jmp .idle

start_second:
        mov esi, trampoline
        mov edi, TRAMPOLINE
        mov ecx, trampoline_end - trampoline
        rep movsb
        mov ebx, [starts]
        inc ebx
        ipi INIT
        ipi INIT & ~0x4000
        linger
        ipi STARTUP | TRAMPOLINE >> 12
        ipi STARTUP | TRAMPOLINE >> 12
        await starts, ebx
        ret

after_second:
