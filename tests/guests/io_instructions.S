# Runs each I/O instruction once on the printer at 000E, and keeps the condition codes from X'800' on. It is for
# System/370, or with the symbol SUBSYSTEM for ESA/390.
        .macro  keep instruction:vararg
        \instruction
        balr    %r2,0
        srl     %r2,28
        n       %r2,three
        stc     %r2,0(%r9)
        la      %r9,1(%r9)
        .endm
        .long   0x00080000, start
        .org    0x68
        .long   0x000A0000, 0xBAD
        .org    0x78
        .long   0x00080000, woken
        .org    0x200
start:  la      %r9,0x800
.ifdef SUBSYSTEM
        lctl    %c6,%c6,ones
        l       %r1,id
        keep    ssch orb
        keep    stsch 0x900
        oi      0x905,0x80
        keep    msch 0x900
        keep    ssch orb
        keep    tpi 0x940
        keep    hsch
        keep    tsch 0x980
        keep    rsch
        keep    xsch
        keep    csch
        keep    tsch 0x9C0
        keep    stcrw 0x948
        sr      %r0,%r0
        keep    siga 0
        stcps   0xA00
        l       %r3,page
        mvc     0(4,%r3),request
        keep    .insn rre,0xb25f0000,%r3,%r0    # CHSC
        sr      %r1,%r1
        sal
        schm
        keep    rchp
        keep    stcrw 0x948
        l       %r1,id
        stosm   mask,0x02
        ssch    orb
.else
        la      %r1,ccw
        st      %r1,0x48
        keep    .insn s,0x9c010000,0x00E        # SIOF
        keep    .insn s,0x9f000000,0x000        # TCH
        keep    .insn s,0x9e000000,0x00E        # HIO
        keep    .insn s,0x9d010000,0x00E        # CLRIO
        keep    .insn s,0x9d000000,0x00E        # TIO
        keep    .insn s,0x9e010000,0x00E        # HDV
        keep    .insn s,0x9c020000,0x00E        # RIO
        keep    .insn s,0x9f010000,0x000        # CLRCH
        keep    .insn s,0xb2030000,0x000        # STIDC
        keep    .insn s,0xb2010000,0            # DISCS
        keep    .insn s,0x9d000000,0x00E
        keep    .insn s,0xb2000000,9            # CONCS
        keep    .insn s,0xb2000000,0
        stosm   mask,0x02
        .insn   s,0x9c000000,0x00E              # SIO
.endif
# Started while enabled, the I/O must leave time for this before it interrupts.
        la      %r4,200
1:      bct     %r4,1b
        mvi     0(%r9),0xFF
2:      bc      15,2b
woken:  lpsw    done

        .balign 8
done:   .long   0x000A0000, 0xD02E
ccw:    .long   0x03000000, 0x20000001
orb:    .long   0x12345678, 0x0000FF00, ccw
three:  .long   3
ones:   .long   0xFF000000
id:     .long   0x00010000
page:   .long   0x2000
request: .long  0x00100010
mask:   .byte   0
