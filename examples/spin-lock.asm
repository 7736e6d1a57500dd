; Two threads add to one total under a spin lock, with PAUSE in the wait.
; Look for: lines shared with another core on pentium-d, since the lock crosses the bus whenever it changes hands.
; On northwood-ht, take out the PAUSE: the waiting thread then slows the one that has the lock.

ROUNDS  equ 50

        mov     eax, 120                ; clone: a thread, whose id is in `child` until it ends
        mov     ebx, 0x310f00           ; CLONE_VM, FS, FILES, SIGHAND, THREAD, PARENT_SETTID and CHILD_CLEARTID
        mov     ecx, stack_top
        mov     edx, child
        mov     edi, child
        int     0x80
        test    eax, eax
        jnz     first
        call    work
        mov     eax, 1                  ; exit, this thread only
        int     0x80

first:  call    work
join:   mov     edx, [child]
        test    edx, edx
        jz      done
        mov     eax, 240                ; futex: wait while `child` is unchanged
        mov     ebx, child
        xor     ecx, ecx
        xor     esi, esi
        int     0x80
        jmp     join
done:   xor     ebx, ebx                ; the status is 1 if an addition was lost
        cmp     dword [total], 2 * ROUNDS
        setne   bl
        mov     eax, 252                ; exit_group
        int     0x80

work:   mov     ecx, ROUNDS
.take:  mov     eax, 1
        xchg    eax, [held]
        test    eax, eax
        jz      .owned
.wait:
        pause
        cmp     dword [held], 0         ; reading leaves the line shared until the owner lets go
        jne     .wait
        jmp     .take
.owned: mov     eax, [total]
        mov     ebx, 300                ; the work that the lock protects
.hold:  add     edx, ebx
        sub     ebx, 1
        jnz     .hold
        add     eax, 1
        mov     [total], eax
        mov     dword [held], 0
        mov     ebx, 100                ; and the work that it does not
.free:  add     edx, ebx
        sub     ebx, 1
        jnz     .free
        sub     ecx, 1
        jnz     .take
        ret

        section .bss
child:  resd 1
        resb 1024
stack_top:
        alignb  128
held:   resd 1
total:  resd 1
