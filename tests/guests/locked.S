/* Two CPUs each add one to a pair of counters ROUNDS times with PERFORM LOCKED OPERATION, after reading the pair with
 * another. The last to finish stops at 0xd0e; a pair that was read unequal stops at 0xbad. */
	.text
low:	.long	0x00080000, 0x80000000 + start		/* IPL and restart PSW */
	.org	0x68
	.long	0x000a0000, 0xbad
	.org	0x200
start:	stap	address-low
	lhi	%r2,1
	ch	%r2,address-low
	je	1f
	sigp	%r0,%r2,6
1:	l	%r9,rounds-low
	sr	%r1,%r1
read:	lhi	%r0,0					/* compare and load */
	plo	%r2,first-low,%r4,second-low
	jnz	read
	cr	%r2,%r4
	je	2f
	lpsw	0x68
2:	la	%r3,1(%r2)
	la	%r5,1(%r4)
	lhi	%r0,8					/* double compare and swap */
	plo	%r2,first-low,%r4,second-low
	jnz	read
	brct	%r9,read
	ts	finished-low
	jnz	3f
	lpsw	early-low
3:	lpsw	done-low
	.balign	8
early:	.long	0x000a0000, 0
done:	.long	0x000a0000, 0xd0e
rounds:	.long	ROUNDS
address: .short	0
finished: .byte	0
	.org	0x1000 - 0x200
first:	.long	0
	.org	0x1000 - 0x100
second:	.long	0
