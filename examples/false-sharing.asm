; Two threads count in words of their own, which lie in the same cache line.
; Look for: lines shared with another core on pentium-d, where the second core gains almost nothing.
; The cure is to put the words 128 bytes apart: give the program any argument, as in `-- padded`, or change GAP.

GAP     equ 4

        mov     ebp, counters + GAP     ; the second thread's word
        cmp     dword [esp], 1          ; argc
        je      start
        mov     ebp, counters + 128

start:  mov     eax, 120                ; clone: a thread, whose id is in `child` until it ends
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

first:  mov     ebp, counters
        call    work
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

work:   mov     ecx, 10000
.again: add     dword [ebp], 1
        sub     ecx, 1
        jnz     .again
        ret

        section .bss
child:  resd 1
        resb 1024
stack_top:
        alignb  128
counters: resb 256
