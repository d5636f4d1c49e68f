/* The start of a small test program for ARCH 370, 390 or 900, in the first page of storage. The program begins at the
 * label `start`, and ends with `pass` or `fail`: a disabled wait at 600D or BAD. */
	.macro	psw mask, address
	.if	ARCH == 900
	.long	\mask, 0x80000000, 0, \address
	.elseif	ARCH == 390
	.long	\mask + 0x80000, 0x80000000 + \address
	.else
	.long	\mask + 0x80000, \address
	.endif
	.endm

	.macro	load_psw place
	.if	ARCH == 900
	lpswe	\place
	.else
	lpsw	\place
	.endif
	.endm

/* Makes `handler` the address of a new PSW. */
	.macro	direct new, handler
	la	%r0,\handler-low
	.if	ARCH == 900
	mvc	\new(16),disabled-low
	st	%r0,\new+12
	.else
	mvc	\new(8),disabled-low
	stcm	%r0,7,\new+5
	.endif
	.endm

	.macro	expect register, value
	c	\register,\value-low
	bne	fail-low
	.endm

	.if	ARCH == 900
	.equ	RESTART_NEW, 0x1A0
	.equ	EXTERNAL_NEW, 0x1B0
	.equ	PROGRAM_NEW, 0x1D0
	.else
	.equ	RESTART_NEW, 0
	.equ	EXTERNAL_NEW, 0x58
	.equ	PROGRAM_NEW, 0x68
	.endif

low:	.long	0x00080000, 0x200 + (ARCH != 370) * -0x80000000
	.org	0x200
	.if	ARCH == 900
	lhi	%r1,1
	sigp	%r1,%r0,0x12
	.endif
	direct	PROGRAM_NEW, fail
	b	start-low
pass:	lpsw	passed-low
fail:	lpsw	failed-low
	.balign	8
passed:	.long	0x000A0000, 0x600D
failed:	.long	0x000A0000, 0xBAD
disabled: psw	0, 0
