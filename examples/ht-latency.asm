; Two threads, each a chain of multiplies that leaves the core idle most of the time.
; Look for: dependency chains on northwood-ht. Hyper-Threading fills the gaps, and nearly halves the time.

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
done:   xor     ebx, ebx
        mov     eax, 252                ; exit_group
        int     0x80

work:   mov     ecx, 5000
.again: imul    eax, eax
        imul    eax, eax
        sub     ecx, 1
        jnz     .again
        ret

        section .bss
child:  resd 1
        resb 1024
stack_top:
