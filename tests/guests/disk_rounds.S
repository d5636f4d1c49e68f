# Runs rounds of channel programs on the disk at 100, each round on the next track of a table, in System/370 mode.
# Ends in a disabled wait at X'D02E', or at X'BAD' after any status but channel end and device end.
#   X'800'  the number of rounds        X'804'  the length of the table, in bytes
#   X'808'  the steps of a round: CAWs, 1 to add one to the record's first word, and a final 0
#   X'900'  BBCCHHR of the round's record      X'8000'  the record      X'10000'  the table of CCHH
        .long   0, start
        .org    0x68
        .long   0x00020000, 0xBAD
        .org    0x78
        .long   0, interrupted
        .org    0x200
start:  lm      %r8,%r9,0x800
        lm      %r10,%r11,areas
        sr      %r7,%r7
round:  la      %r1,0(%r7,%r11)
        mvc     0x902(4,%r0),0(%r1)
        la      %r6,0x808-4
step:   la      %r6,4(%r6)
        l       %r2,0(%r6)
        c       %r2,one
        bc      4,next
        bc      2,program
        a       %r2,0(%r10)
        st      %r2,0(%r10)
        bc      15,step
program: st     %r2,0x48
again:  .insn   s,0x9c000000,0x100      # SIO
        bc      2,again
        bc      4,interrupted
        bc      1,failed
        lpsw    idle
interrupted:
        cli     0x44,0x0C
        bc      8,step
        tm      0x44,0x10               # busy
        bc      1,again
failed: lpsw    0x68
next:   la      %r7,4(%r7)
        cr      %r7,%r9
        bc      4,more
        sr      %r7,%r7
more:   bct     %r8,round
        lpsw    done
        .balign 8
idle:   .long   0xFE020000, 0
done:   .long   0x00020000, 0xD02E
areas:  .long   0x8000, 0x10000
one:    .long   1
