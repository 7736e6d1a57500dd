; Two threads of independent shifts, either of which can keep the one shifter busy.
; Look for: port contention on northwood-ht. Hyper-Threading gains nothing, while the two cores of pentium-d do.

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

work:   mov     ecx, 2500
.again:
%rep 3
        shl     eax, 3
        shl     ebx, 3
        shl     edx, 3
        shl     esi, 3
        shl     edi, 3
        shl     ebp, 3
%endrep
        sub     ecx, 1
        jnz     .again
        ret

        section .bss
child:  resd 1
        resb 1024
stack_top:
