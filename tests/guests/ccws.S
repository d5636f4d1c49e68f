# Runs a list of channel programs in System/370 mode, one after another, and keeps each one's CSW.
# An entry of the list, at X'1000', is a device address, a CAW and room for a CSW. A zero CAW ends the list.
        .long   0, start
        .org    0x68
        .long   0x00020000, 0xBAD
        .org    0x200
start:  l       %r2,list
next:   lm      %r3,%r4,0(%r2)
        ltr     %r4,%r4
        bc      8,end
        st      %r4,0x48
        xc      0x40(8,%r0),0x40(%r0)
busy:   .insn   s,0x9c000000,0(%r3)     # SIO
        bc      2,busy
        bc      5,keep
poll:   .insn   s,0x9d000000,0(%r3)     # TIO
        bc      2,poll
keep:   mvc     8(8,%r2),0x40(%r0)
        la      %r2,16(%r2)
        bc      15,next
end:    lpsw    done
        .balign 8
done:   .long   0x00020000, 0xD02E
list:   .long   0x1000
