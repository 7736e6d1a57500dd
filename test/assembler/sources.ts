/** Sources that use each feature of the two languages. The oracles say what their bytes are; the fuzz mutates them. */

export const NASM_SOURCES = {
  numbers: `dd 200, 0200, 0200d, 0d200, 0c8h, $0c8, 0xc8, 0hc8, 0C8H, 310q, 310o, 0o310, 0q310, 11001000b
    dd 1100_1000b, 1100_1000y, 0b1100_1000, 0y1100_1000, 0Ah, 0b1h, 0x1b, 1e5h, 0dh, 'ab', 'abcd'+1
    dq 0xffffffffffffffff, -9223372036854775808`,
  operators: `dq 1+2*3, (1+2)*3, 1|2^3&4, 1<<4+1, -7/2, -7//2, -7 % 5, -7 %% 5, ~5, !5, !0, -1>>60, -16>>>2
    db 3>2, 3<2, 2>=2, 2<=1, 1==1, 1=2, 1!=2, 1<>1, 1&&2, 0||0, 1^^1, ~0x80
    dq 0x1e+1`,
  strings: `db "it's", 'a "b" ; c', \`\\n\\t\\x41\\101\\u263a\\\\\\\`\\e\`, 0, 'café'
    dw 'abc', 'a'
    dd 'hello', 7,
    dq ''`,
  floats: `dw 1.5, -65504.0, 6e-8
    dd 1.2, -0.0, 1.e10, 1e-45, 3.4028235e38, 1.17549435e-38, 16777217.0, 0x1.8p3, 0x1p-149, 1_000.5
    dq 3.141592653589793238, 1e308, 4.9e-324, 2.2250738585072011e-308, 0.1, +2.5, __?Infinity?__, -__?Infinity?__
    dt 3.141592653589793238462, 1e4000, -1e-4940, 0.0, __?QNaN?__
    do 1.1
    mov eax, __?float32?__(-1.5)`,
  labels: `first: jmp .next
    .next nop
    second
    .next: jmp first.next
      jmp .next
      jmp second
    $eax: dd $eax, second.next, $, $$, $-$$
    loop: loop loop
    value dw later
    later equ size*2
    size equ $-first`,
  repetition: `times 3 db 1, 2
    times 2 dd $
    start: times 70 jmp start
    times 3 jz done
    times 200-($-$$) nop
    times 0 db 9
    db 3 dup (1, 2 dup (7)), 2 dup (?)
    done: times 2 resw 3
    db 1`,
  alignment: `db 1
    align 4
    db 2
    align 8, db 0xcc
    db 3
    alignb 4
    nop
    align 16, int3
    ret`,
  relaxation: `a: jz b
    times 124 nop
    jz c
    nop
    b: times 126 nop
    jz a
    c: jmp near c
    jmp short c
    jnz strict near c
    call c
    add eax, c-b
    add eax, b-a-100
    mov eax, [ebx+c-c]
    mov eax, [ebx+c]
    push c
    push SMALL
    shl eax, ONE
    mov eax, [ebx+ecx*4+SMALL]
    SMALL equ 4
    ONE equ 1`,
  addresses: `mov eax, [eax*2]
    mov eax, [nosplit eax*2]
    mov eax, [eax*3]
    mov eax, [ecx*9+4]
    mov eax, [eax*1+ebx]
    mov eax, [eax+esp]
    mov eax, [ebp]
    mov eax, [ebp+eax]
    mov eax, [eax+ebp]
    mov eax, [4*(ecx+2)+ebx]
    mov eax, [ebx-(4-ecx)]
    mov eax, [byte eax]
    mov eax, [dword eax+1]
    mov eax, [es:edi]
    mov eax, es:[edi]
    mov eax, [ds:eax]
    mov ax, [si+bx]
    mov ax, [bp]
    mov al, [0x1234]
    a16 mov al, [0x1234]
    lea eax, [ebx+0xfffffffc]`,
  sizes: `add eax, byte 5
    add eax, dword 5
    add eax, strict dword 5
    add ebx, 0xffffff80
    add ax, 0xff80
    add ax, 5
    mov [eax], byte 5
    add [eax], dword 5
    add word [eax], byte 5
    push byte -1
    push word 5
    push dword 5
    push strict dword 5
    shl eax, byte 1
    imul eax, 10
    imul eax, ebx, 1000
    test eax, [ebx]
    xchg eax, ecx
    jmp 8:0x1000
    jmp word 8:0x1000
    call far [eax]
    int 3`,
  shorthand: `fadd
    fsub
    fsubr st2
    fdiv to st3
    fsubp
    fdivrp st2
    fxch
    fxch st2, st0
    fcomi st3
    fucompp
    fcmovb st2
    aam
    cmpltps xmm0, xmm1
    rep movsd
    REPNE SCASB
    lock add dword [eax], 1
    rep
    stosb
    pusha
    pushfw
    sal eax, 2
    setnae al
    cmovpo eax, ebx
    xlatb
    es lodsb
    loop $, cx
    popcnt eax, ebx
    pshufb xmm0, xmm1
    crc32 eax, byte [ebx]
    endbr32`,
  'modes and origin': `[bits 16]
    org 0x7c00
    start: mov si, text
    mov eax, [bx+text]
    jmp 0:wide
    text db 'hi'
    bits 32
    wide: mov ax, start
    use64
    default rel
    mov rax, 1
    mov rax, -1
    mov rax, 0xffffffff
    mov rax, 0x100000000
    mov rax, text
    mov rax, strict qword 1
    mov rax, dword 1
    mov rax, LATE
    mov eax, [text]
    mov dword [text], 5
    mov eax, [abs text]
    mov eax, [fs:0x28]
    mov eax, [abs qword 0x1122334455667788]
    lea rsi, [rel text+1]
    xchg eax, eax
    movsx rax, ecx
    movq rax, xmm0
    times 510-($-$$) db 0
    dw 0xaa55
    LATE equ 7`,
  structures: `struc point
    .x: resd 1
    .tag resb 1
      alignb 4
    .y: resw 2
    endstruc
    mov eax, [ebx+point.y]
    mov ecx, point_size
    istruc point
      at point.tag, db 7
      at point.y, dw 1
    iend
    absolute 0x100
    first resd 2
    second resb 1
    section .text
    dd second`,
  defines: `%define SIZE 4
    %define at(base, n) [base+(n)*SIZE]
    %define self 1+self
    %xdefine early SIZE
    %idefine Any 3
    %define SIZE 8
    %define reg(n) e %+ n %+ x
    %assign count SIZE*2-20
    %strlen length "hello"
    %define name2 77
    %assign two 2
    mov eax, at(ebx, 1+2)
    mov reg(c), early
    db ANY, count, length, name%[two], \\
       9
    db __BITS__
    %undef SIZE
    SIZE equ 2
    db SIZE`,
  macros: `%macro save 1-*
    %rep %0
      push %1
      %rotate 1
    %endrep
    %endmacro
    %macro text 2+
      jmp %%over
    %1_text: db %2
    %%over: dd %1_text
    %endmacro
    %imacro unless 1-2 nop
      j%-1 %%skip
      %2
    %%skip:
    %endmacro
    %macro push 2
      push %1
      push %2
    %endmacro
    %macro pick 3
      db %{2:3}, %{-1:-2}
    %endmacro
    here: save eax, ebx, 5
    text one, 'a,b', 10, 0
    text two, 1
    UNLESS ne
    unless c, {add eax, 1}
    push ecx, edx
    pick 1, 2, 3`,
  'names that are keywords elsewhere': `offset equ 8
    nop
    do: jnz do
    ptr: dd 1
    st: dd 2
    fword: dd 3
    mov eax, offset + 4
    mov eax, offset - 1
    mov eax, offset * 2
    mov eax, ptr + 4
    push dword ptr + 4
    mov eax, [st]
    mov eax, [fword + 4]
    jmp st`,
  'loose lists': `buffer: resb 3,
    div bl,
    empty: db
    db 1, 2,
    lea eax, [ebx + ecx + ecx]
    lea eax, [eax + eax + eax]`,
  conditions: `LIMIT equ 3
    text: db 'abc'
    length equ $-text
    %assign n 0
    %rep 1000000000 / 10000
      %if n == LIMIT
        %exitrep
      %elif n & 1
        db 'odd'
      %else
        %ifndef n
          this is never read "
        %endif
        db n
      %endif
      %assign n n+1
    %endrep
    %rep length
      nop
    %endrep
    %ifidni EAX, eax
      db 1
    %endif
    %ifnum 5
      db 2
    %endif
    %ifnstr 5
      db 3
    %endif
    %push block
      jmp %$end
      %ifctx block
        db 4
      %endif
    %$end:
    %pop`,
};

export const GAS_SOURCES = {
  data: `.byte 1, -1, 010, 0x10, 0b11, 'a, 'b', '\\n, '#, ';
    .short 1, 2; .value 3; .word 4
    .long ., ., 1+2*3, 1|2+4, 6&3<<1, -7/2, -7%3, 3>2, 1==2, ~1, !0, 1&&2
    .quad -1, 1<<40
    .octa 0x0102030405060708090a0b0c0d0e0f10
    .ascii "a\\"b\\\\;#\\n\\101\\x41", "c" "d"
    .asciz "x", "y" # a comment
    .string "café" /* another,
      on two lines */ ; .byte 7
    .float 1.5, -0.1, 0f2.5, 3, .5, 1e-40
    .double 1e100, -2.5e-3
    .tfloat 1.1
    .uleb128 0, 127, 128, 624485
    .sleb128 63, 64, -64, -65, -123456
    .zero 3
    .skip 2, 0xcc
    .fill 2, 3, 0x010203
    .fill 1, 8, -1
    .org 400, 5
    . = . + 3
    .byte 1`,
  'comments and escapes': `/ a comment; nop
    .long 6 / 2 /* and
    / another */
    .ascii "\\a\\b\\e\\v"`,
  symbols: `start: .set n, 1
    .byte n
    n = n + 1
    .byte n
    .equ size, end - start
    movl $size, %eax
    addl $late, %eax
    addl $end-start, %ebx
    movl late(%eax), %eax
    1: jmp 1f
    1: jmp 1b
    jnz 1f; 2: 1: call 2b
    "odd name": jmp "odd name"
    .weak nothing
    .long nothing
    end: .equiv late, 4`,
  padding: `.irp n, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 20, 21, 87, 88, 200
      .fill 255-\\n, 1, 0xcc
      ret
      .p2align 8
    .endr
    ret; .p2align 4,,7
    ret; .balign 8, 0xcc
    ret; .align 4, 0x90
    ret`,
  operands: `movl (,%eax,2), %ebx
    movl (%eax,%ebx), %ecx
    movl (,%eax), %ebx
    movl (4+4)(%eax,%ebx,), %ecx
    movl (8), %eax
    movl 8(,1), %ebx
    movl %ds:(%eax), %eax
    movl %ds:(%ebp), %eax
    movl %gs:20, %eax
    MOVL $1, %EAX
    jmp *%eax
    call *4(%eax)
    jmp *8
    ljmp $8, $0x1000
    lcall *(%eax)
    inb (%dx), %al
    rep; movsl
    rep stosl %eax, %es:(%edi)
    movsb %fs:(%esi), %es:(%edi)
    lock
    incl (%eax)
    rep ret
    rep bsfl %eax, %ebx
    movsbl %al, %eax
    movzwl (%eax), %eax
    movsx %al, %eax
    movzb (%eax), %eax
    shrl %eax
    shldl %eax, %ebx
    imull $3, %eax
    int $3
    jne,pt .
    fildll (%eax)
    fnstsw
    cmp $0, (%eax)`,
  'reversed x87 forms': ['fsub', 'fsubr', 'fdiv', 'fdivr']
    .flatMap((name) => [
      name,
      `${name} %st(2)`,
      `${name} %st(2), %st`,
      `${name} %st, %st(2)`,
      `${name} %st, %st(0)`,
      `${name}p`,
      `${name}p %st(2)`,
      `${name}p %st, %st(2)`,
      `${name}l (%eax)`,
    ])
    .join('\n'),
  'Intel syntax': `.intel_syntax noprefix
    .equ FOUR, 4
    to: mov eax, to
    mov eax, offset to
    mov eax, OFFSET FLAT:to+4
    mov eax, FOUR
    mov eax, DWORD PTR -4[ebp]
    mov eax, DWORD PTR to-4[ebx+ecx*4]
    mov eax, [ebx][esi]+8
    mov eax, DWORD PTR ds:0x10
    mov BYTE PTR to, 1
    call [DWORD PTR 8[eax]]
    jmp DWORD PTR to
    jmp to
    fsubp st(1), st
    fsubrp
    fdiv st(2), st
    rep movs DWORD PTR es:[edi], DWORD PTR [esi]
    push 8
    .att_syntax
    push 8
    fsubrp`,
  macros: `.macro sum first, second=2, rest:vararg
      .byte \\first + \\second
      .ifnb \\rest
        sum \\rest
      .endif
    .endm
    .macro count from, to
    label\\@: .byte \\from
      .if \\to - \\from
        count (\\from+1), \\to
      .else
        .exitm
      .endif
    .endm
    .macro op name suffix operand
      \\name\\()\\suffix \\operand
    .endm
    sum 1
    here: sum 1, 2, 3, 4
    sum second=5, first=1
    sum 1 + 1, 3
    count 0, 3
    op inc l "4(%eax,%ebx)"
    .irp register, eax, ebx
      push %\\register
    .endr
    .irpc digit, 123
      .byte \\digit
    .endr
    1: .rept 2; nop; .endr
    .ifdef here; .byte 1; .elseif 1; .byte 2; .endif
    .ifc a, b; .byte 3; .elseif 1; .byte 4; .endif
    .ifge -1; .byte 5; .endif
    .pushsection .note.other; .byte 6; .popsection
    .section .comment; .byte 7; .previous
    ret
    .end
    this is never read`,
};
