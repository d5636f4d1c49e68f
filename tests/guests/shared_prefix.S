# Reads record 0 from two disks through one three-CCW prefix, as DOS/360's file protection does: only TEST CHANNEL
# keeps the second request from changing the prefix under the first. Control register 0 is loaded from X'800'.
        .long   0, start
        .org    0x200
start:  lctl    %c0,%c0,0x800
        la      %r1,prefix
        st      %r1,0x48
        la      %r2,first
        bal     %r14,issue
        la      %r2,second
        bal     %r14,issue
1:      .insn   s,0x9d000000,0x190      # TIO
        bc      6,1b
2:      .insn   s,0x9d000000,0x191
        bc      6,2b
        lpsw    done

issue:  .insn   s,0x9f000000,0x100      # TCH
        bc      2,issue
        mvc     prefix(8),0(%r2)
        la      %r1,8(%r2)
        stcm    %r1,7,prefix+17
        lh      %r3,16(%r2)
3:      .insn   s,0x9c000000,0(%r3)     # SIO
        bc      6,3b
        bcr     15,%r14

        .balign 8
done:   .long   0x00020000, 0xD02E
prefix: .long   0, 0
        .long   0x1F000000+mask, 0x40000001
        .long   0x08000000, 0
first:  .long   0x07000000+track1, 0x40000006
        .long   0x16000900, 0x20000004
        .short  0x190
        .balign 8
second: .long   0x07000000+track2, 0x40000006
        .long   0x16000904, 0x20000004
        .short  0x191
track1: .short  0, 1, 2
track2: .short  0, 3, 4
mask:   .byte   0x18
