/* Runs a list of cases, each a machine state with a few instructions, to their first interruption, and replaces each
 * by the state that it reached. tests/cpu/cases/machine.py defines the upper-case symbols and supplies the rest of
 * storage. Cases run under a key that cannot reach this program. */
	.macro	psw address, flags=0
	.if	ARCH == 370
	.long	0x00080000 + \flags, \address
	.else
	.long	0x00080000 + \flags, 0x80000000 + \address
	.endif
	.endm

	.macro	set_key key, address
	.if	ARCH == 370
	.insn	rr,0x0800,\key,\address
	.else
	sske	\key,\address
	.endif
	.endm

	.macro	each_fpr operation
	.irp	r,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15
	.if	LATER_FLOATS || (\r & 9) == 0
	\operation	\r,state+FPRS+8*\r-low
	.endif
	.endr
	.endm

	.macro	all narrow, wide, place
	.if	ARCH == 900
	\wide	0,15,\place-low
	.else
	\narrow	0,15,\place-low
	.endif
	.endm

/* R2 and R4 hold the addresses. */
	.macro	move length
	l	%r3,\length-low
	lr	%r5,%r3
	mvcl	%r2,%r4
	.endm

	.text
low:	psw	start
	.org	0x60
	psw	finish
	psw	finish
	.org	0x1c0
	.quad	0x80000000, finish, 0x80000000, finish

	.org	0x200
start:	.if	ARCH == 900
	la	%r1,1
	sigp	%r1,%r0,0x12
	.endif
	all	lctl, lctlg, controls
	mvc	first_half_of_low-low(160),0x20
	mvc	second_half_of_low-low(160),0xc0
	sr	%r2,%r2
protect: la	%r1,0x08
	c	%r2,code_pages-low
	bl	1f-low
	c	%r2,tables-low
	bnl	1f-low
	sr	%r1,%r1
1:	set_key	%r1,%r2
	la	%r2,2048(%r2)
	c	%r2,storage_size-low
	bl	protect-low

next:	l	%r10,record-low
	cli	PRESENT(%r10),0
	be	done-low
	l	%r2,arena-low
	l	%r4,background-low
	move	arena_size
	l	%r2,window-low
	la	%r4,DATA(%r10)
	move	half_window
	l	%r2,SECOND_HALF(%r10)
	move	half_window
	l	%r2,slot-low
	mvc	0(CODE_SIZE,%r2),CODE(%r10)
	mvc	0x20(160),first_half_of_low-low
	mvc	0xc0(160),second_half_of_low-low
	bal	%r14,exchange-low
	l	%r2,arena-low
	sr	%r3,%r3
1:	ic	%r1,KEYS(%r3,%r10)
	set_key	%r1,%r2
	la	%r2,2048(%r2)
	la	%r3,1(%r3)
	c	%r2,arena_end-low
	bl	1b-low
	la	%r2,state-low
	lr	%r4,%r10
	move	state_size
	each_fpr ld
	.if	LATER_FLOATS
	lfpc	state+FPC-low
	.endif
	.if	ARCH != 370
	lam	0,15,state+ARS-low
	palb
	.endif
	ptlb
	all	lctl, lctlg, state+CRS
	all	lm, lmg, state+GRS
	.if	ARCH == 900
	lpswe	state+PSW-low
	.else
	lpsw	state+PSW-low
	.endif

finish:	all	stm, stmg, state+GRS
	all	stctl, stctg, state+CRS
	all	lctl, lctlg, controls
	each_fpr std
	.if	LATER_FLOATS
	stfpc	state+FPC-low
	.endif
	.if	ARCH != 370
	stam	0,15,state+ARS-low
	.endif
	l	%r10,record-low
	mvc	LOW(160,%r10),0x20
	mvc	LOW+160(160,%r10),0xc0
	lr	%r2,%r10
	la	%r4,state-low
	move	state_size
	l	%r2,arena-low
	sr	%r3,%r3
1:	.if	ARCH == 370
	.insn	rr,0x0900,%r1,%r2
	.else
	iske	%r1,%r2
	.endif
	stc	%r1,KEYS(%r3,%r10)
	la	%r2,2048(%r2)
	la	%r3,1(%r3)
	c	%r2,arena_end-low
	bl	1b-low
	bal	%r14,exchange-low
	la	%r2,DATA(%r10)
	l	%r4,window-low
	move	half_window
	l	%r4,SECOND_HALF(%r10)
	move	half_window

/* A sum of the running sums of the arena, less the window, shows a store that strayed from the window. */
	l	%r2,window-low
	l	%r4,background-low
	move	half_window
	l	%r2,SECOND_HALF(%r10)
	move	half_window
	l	%r2,arena-low
	la	%r4,64
	l	%r5,arena_end-low
	bctr	%r5,0
	sr	%r0,%r0
	sr	%r1,%r1
1:	.irp	word,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15
	al	%r0,4*\word(%r2)
	.endr
	alr	%r1,%r0
	bxle	%r2,%r4,1b-low
	stm	%r0,%r1,STRAYS(%r10)
	la	%r10,RECORD_SIZE(%r10)
	st	%r10,record-low
	b	next-low
done:	lpsw	stopped-low

/* Swaps each of the case's patches with the word at its address. */
exchange: la	%r3,PATCHES(%r10)
1:	icm	%r2,15,0(%r3)
	bzr	%r14
	l	%r0,0(%r2)
	mvc	0(4,%r2),4(%r3)
	st	%r0,4(%r3)
	la	%r3,8(%r3)
	b	1b-low

	.balign	8
stopped: psw	0xd0e, 0x20000
controls: .if	ARCH == 900
	.long	0
	.endif
	.long	((ARCH != 370) & 0x00010000) | LATER_FLOATS * AFP_REGISTERS
	.fill	31,4,0
storage_size: .long STORAGE_SIZE
code_pages: .long CODE_PAGES
slot:	.long	SLOT
background: .long BACKGROUND
tables:	.long	TABLES
arena:	.long	ARENA
arena_size: .long ARENA_SIZE
arena_end: .long ARENA + ARENA_SIZE
window:	.long	WINDOW
half_window: .long WINDOW_SIZE / 2
state_size: .long STATE_SIZE
first_half_of_low: .fill 160
second_half_of_low: .fill 160
	.org	PROGRESS
record:	.long	RECORDS, 0
state:	.fill	STATE_SIZE
