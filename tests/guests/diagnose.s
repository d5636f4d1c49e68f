# Runs a list of DIAGNOSE instructions in ESA/390 mode, or with --defsym z=1 in z/Architecture with 31-bit addresses.
# An entry is 32 bytes: the instruction (4), registers 2 to 5 and 15 (20), its condition code (1), unused (1) and any
# program-interruption code (2). The registers are stored back.
	.set	list, 0x1000
	.long	0x00080000, 0x80000000 + start
	.org	0x68
	.long	0x00080000, 0x80000000 + checked
	.org	0x1d0
	.quad	0x0000000080000000, checked
	.org	0x200
start:
.ifdef z
	lhi	%r1,1
	sigp	%r0,%r0,0x12
.endif
	lhi	%r10,list
next:	icm	%r1,15,0(%r10)
	jz	finish
	lm	%r2,%r5,4(%r10)
	l	%r15,20(%r10)
	cr	%r1,%r1
	ex	%r0,0(%r10)
	ipm	%r1
	srl	%r1,28
	stc	%r1,24(%r10)
	stm	%r2,%r5,4(%r10)
	st	%r15,20(%r10)
step:	ahi	%r10,32
	j	next
checked: mvc	26(2,%r10),0x8e(%r0)
	j	step
finish:	lpsw	done
	.balign	8
done:	.long	0x000a0000, 0x00d04e
