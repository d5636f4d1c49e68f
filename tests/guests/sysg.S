# ESA/390. Greets the SYSG console through the service processor, waits for a key, and reads the screen.
# The event with the answer is left at X'2000'.
        .long   0x00080000, 0x80000000 + start
        .org    0x58
        .long   0x00080000, 0x80000000 + ended
        .org    0x68
        .long   0x000A0000, 0xBAD
        .org    0x200
start:  lctl    %c0,%c0,service
        l       %r2,masks_at
        l       %r1,set_masks
        bas     %r14,call
        l       %r2,greeting_at
        bas     %r14,write
        bas     %r14,read
        l       %r2,request_at
        bas     %r14,write
        bas     %r14,read
        lpsw    done

read:   lr      %r13,%r14
again:  l       %r2,inbox
        mvc     0(8,%r2),header
        l       %r1,read_events
        bas     %r14,call
        clc     6(2,%r2),complete
        bne     again
        br      %r13

write:  l       %r1,write_events
call:   .insn   rre,0xb2200000,%r1,%r2
wait:   lpsw    enabled
ended:  icm     %r0,6,0x81              # a signal with no block only says that events wait
        bz      wait
        br      %r14

        .balign 8
enabled: .long  0x010A0000, 0
done:   .long   0x000A0000, 0xD02E
header: .long   0x10000000, 0
service: .long  0x200
inbox:  .long   0x2000
set_masks: .long 0x00780005
read_events: .long 0x00770005
write_events: .long 0x00760005
masks_at: .long masks
greeting_at: .long greeting
request_at: .long request
complete: .short 0x0020
        .org    0x3000
        .balign 8
masks:  .long   28 << 16, 0, 4, 0x20, 0x20, 0, 0
        .balign 8
greeting: .short 21, 0, 0, 0, 13, 0x1B00, 0
        .byte   0x05, 0xC3, 0xC8, 0xC9, 0x1D, 0x40, 0x13
        .balign 8
request: .short 15, 0, 0, 0, 7, 0x1B00, 0
        .byte   0x06
