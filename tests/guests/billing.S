/* S/370 work for tests/bench/processor.py. It reports each phase through DIAGNOSE 8, and fails on a wrong result.
 * "binary" sorts words by insertion; "decimal" prices and edits invoice lines, in fields that lie beside the code. */
	.include "frame.inc"

	.macro	mark text
	la	%r2,\text-low
	la	%r4,17
	diag	%r2,%r4,8
	.endm

start:	mark	started
	la	%r11,200
sort:	lm	%r5,%r6,table-low		/* fill it in falling order, which is the worst */
	lr	%r1,%r5
1:	lcr	%r2,%r1
	st	%r2,0(%r1)
	la	%r1,4(%r1)
	cr	%r1,%r6
	bnh	1b-low
	la	%r8,4
	lr	%r9,%r6
	la	%r1,4(%r5)
2:	l	%r2,0(%r1)
	lr	%r3,%r1
3:	sr	%r3,%r8
	c	%r2,0(%r3)
	bnl	4f-low
	mvc	4(4,%r3),0(%r3)
	cr	%r3,%r5
	bh	3b-low
	sr	%r3,%r8
4:	st	%r2,4(%r3)
	bxle	%r1,%r8,2b-low
	a	%r6,0(%r5)
	bnz	fail-low
	bct	%r11,sort-low
	mark	sorted

	l	%r11,lines-low
line:	stm	%r14,%r12,save-low
	la	%r3,63
	nr	%r3,%r11
	cvd	%r3,amount-low
	mp	amount-low(8),price-low(3)
	ap	total-low(8),amount-low(8)
	mvc	text-low(12),pattern-low
	ed	text-low(12),amount+3-low
	la	%r3,11
	ex	%r3,copy-low
	lm	%r14,%r12,save-low
	bct	%r11,line-low
	cp	total-low(8),expected-low(8)
	bne	fail-low
	mark	billed
	b	pass-low
copy:	mvc	printed-low(1),text-low

	.balign	8
amount:	.quad	0
total:	.quad	0xC
expected: .quad	0x000402192000000C		/* 100,000 times the sum of 0 to 63, times 1995 */
table:	.long	0x10000, 0x10000 + 4 * 1000
lines:	.long	6400000
save:	.fill	15, 4, 0
text:	.fill	12
printed: .fill	12
pattern: .byte	0x40, 0x20, 0x20, 0x20, 0x20, 0x6B, 0x20, 0x21, 0x20, 0x4B, 0x20, 0x20
price:	.byte	0x01, 0x99, 0x5C

/* "msgnoh * MARK " and three letters, in EBCDIC. */
	.macro	message letters:vararg
	.byte	0x94, 0xA2, 0x87, 0x95, 0x96, 0x88, 0x40, 0x5C, 0x40, 0xD4, 0xC1, 0xD9, 0xD2, 0x40, \letters
	.endm
started: message 0x89, 0x97, 0x93
sorted:	message	0x82, 0x89, 0x95
billed:	message	0x84, 0x85, 0x83
