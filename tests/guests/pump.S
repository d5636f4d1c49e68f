# Goes round a list of channel programs in System/370 mode, waiting for each, and repeating any that does not end
# cleanly. The number of rounds is at X'800'; the list, at X'820', is pairs of device address and CAW, ending with 0.
# The clock is stored at X'808' after the first round, which waits for the other side, and at X'810' after the last.
        .long   0, start
        .org    0x68
        .long   0x00020000, 0xBAD
        .org    0x78
        .long   0, woken
        .org    0x200
start:  l       %r5,0x800
round:  la      %r2,0x820
step:   lm      %r3,%r4,0(%r2)
        st      %r4,0x48
        .insn   s,0x9c000000,0(%r3)     # SIO
        bc      3,step
        bc      4,again
wait:   lpsw    enabled
woken:  ch      %r3,0x3A
        bc      7,wait
        tm      0x44,0x1A               # busy, channel end or unit check: else it was unsolicited
        bc      8,wait
        tm      0x44,0x12
        bc      8,ended
again:  tm      0x44,0x02               # the link is not ready: do not hurry
        bc      8,step
        l       %r6,delay
idle:   bct     %r6,idle
        bc      15,step
ended:  la      %r2,8(%r2)
        icm     %r3,15,0(%r2)
        bc      7,step
        c       %r5,0x800
        bc      7,later
        stck    0x808
later:  bct     %r5,round
        stck    0x810
        lpsw    done
        .balign 8
enabled: .long  0xFE020000, 0
done:   .long   0x00020000, 0xD02E
delay:  .long   500000
