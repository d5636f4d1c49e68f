/* ASN and LX reuse. Each step adds 64 bytes to the log at 0x8000: the exception, control registers 3 and 4, and what
 * the called routine found on the linkage stack. Space 1 is home; space 2 is reusable, with instance number 0x22. */
	.include "frame.inc"

	.macro	step instruction
	xc	0x8C(4),0x8C
	xc	0xA8(8),0xA8
	\instruction
	bras	%r11,record
	.endm

start:	direct	PROGRAM_NEW, caught
	lctlg	%c0,%c15,control-low
	stosm	scratch-low,4
	llill	%r10,0x8000
	step	"pc 0x100"			/* a short number, within the space */
	step	"pc 0x101"			/* to space 2 */
	llilf	%r1,0x180101			/* a long number, whose table entry has a sequence number */
	step	"pc 0(%r1)"
	iihf	%r15,0x77
	step	"pc 0(%r1)"
	step	"pc 0x200"			/* an invalid second-table entry */
	llilf	%r1,0x2000
	step	"pc 0(%r1)"			/* an invalid first-table entry */
	llilf	%r1,0x580000
	step	"pc 0(%r1)"			/* beyond the first table */
	lghi	%r1,2
	step	"ssar %r1"
	step	"ssair %r1"
	iihf	%r1,0x22
	step	"ssair %r1"
	step	"lasp spaces-low,4"
	step	"lasp stale-low,4"
	oilh	%r1,0xFFFF
	larl	%r2,1f
	oilh	%r2,0x8000
	step	"pt %r1,%r2"
	pti	%r1,%r2
1:	step	"nopr %r0"
	b	pass-low

called:	lghi	%r1,2
	esta	%r4,%r1
	stm	%r4,%r5,32(%r10)
	lghi	%r1,5
	esta	%r4,%r1
	stmh	%r4,%r5,40(%r10)
	epair	%r4
	esair	%r5
	stmg	%r4,%r5,48(%r10)
	llilf	%r1,0x180101
	pr

record:	mvc	0(4,%r10),0x8C
	mvc	4(4,%r10),0xAC
	stctg	%c3,%c4,8(%r10)
	la	%r10,64(%r10)
	br	%r11

/* Goes on after the instruction, whether it was nullified or suppressed. */
caught:	lg	%r12,0x158
	clc	0(2,%r12),linking-low
	be	1f-low
	la	%r12,4(%r12)
1:	stg	%r12,0x158
	lpswe	0x150

	.balign	8
control: .quad	0x0C080000, 0x2000, 0x4800, 0x11FFFF0001, 0x1100010001, 0x5040, 0, 0x2000
	.quad	0, 0, 0, 0, 0, 0x2000, 0x80004, 0x7008
spaces:	.quad	0x22FFFF0002, 0x1100010001
stale:	.quad	0x23FFFF0002, 0x1100010001
scratch: .long	0
linking: .short	0xA7B5

	.org	0x2000				/* the segment and page tables map 64K one to one */
	.quad	0x3000
	.org	0x3000
	.irp	page, 0, 1, 2, 3, 4, 5, 6, 7, 8
	.quad	\page << 12
	.endr
	.org	0x4000				/* ASN first table, and authority table */
	.long	0x5000
	.org	0x4400
	.long	-1

	.macro	space origin, reusable, instance
	.org	\origin
	.long	0x4400, 0x00010000 + \reusable, 0, 0x2000, 0, 0x5555, 0x80006001, 0, 0, 0, 0, \instance
	.endm
	space	0x5040, 0, 0x11
	space	0x5080, 1, 0x22

	.org	0x6000				/* linkage first table, of two units */
	.long	0x6200, 0x80000000
	.org	0x6100
	.long	0x6300
	.org	0x6200				/* second tables */
	.long	0x80000000, 0, 0x6400, 0, 0x80000000, 0
	.org	0x6308
	.long	0x6400, 0x77
	.org	0x6400				/* entry table */
	.long	0, 0x80000000 + called-low, 0xFFFF0000, 0, 0x80000000, 0, 0, 0
	.long	0, 0x80000000 + called-low, 0xFFFF0002, 0, 0x80000000, 0x5080, 0, 0
	.org	0x7008				/* the linkage stack's header */
	.long	0x09000F00, 0
