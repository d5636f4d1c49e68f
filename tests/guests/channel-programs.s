# Runs a list of channel programs on System/370, and keeps the CSW and any sense bytes of each.
# An entry of the list is 48 bytes: CAW (4), device (2), unused (2), then room for the CSW (8) and sense (32).
	.set	list, 0x1000
	.long	0, start
	.org	0x78
	.long	0, interrupted
	.org	0x200
start:	l	%r2,first
next:	icm	%r1,15,0(%r2)
	bz	finish
	lh	%r3,4(%r2)
	bal	%r14,run
	mvc	8(8,%r2),0x40(%r0)
	tm	0x44(%r0),0x02		# unit check
	bno	step
	la	%r1,16(%r2)
	stcm	%r1,7,sense+1
	la	%r1,sense
	bal	%r14,run
step:	la	%r2,48(%r2)
	b	next
finish:	lpsw	done

run:	st	%r1,0x48
	xc	0x40(8,%r0),0x40(%r0)
	.insn	s,0x9c000000,0(%r3)	# SIO
	bc	2,run
	bcr	5,%r14
	lpsw	waiting
interrupted:
	br	%r14

	.balign	8
waiting: .long	0xfe020000, 0
done:	.long	0x00020000, 0x00d04e
sense:	.long	0x04000000, 0x20000020
first:	.long	list
