# A stand-alone System/370 program that two systems run at once against one ledger.
#
# The IPL parameter is "SYSTEM ENTRIES PAUSE": system 1 or 2 posts the amounts 1 to ENTRIES (at most 40000), and
# rests PAUSE milliseconds after each. A posting reserves both volumes, reads the ledger, and writes the new state
# to the journal and then to the ledger. The ledger says how far each system has come, so one that is IPLed again
# carries on. Once it has finished and has heard the same over the CTC adapter, it prints the total.

	.set	LEDGER, 0x100		# device addresses
	.set	JOURNAL, 0x101
	.set	CONSOLE, 0x009
	.set	ADAPTER, 0xe20

	.set	CHAIN, 0x40		# CCW flags
	.set	ANY_LENGTH, 0x20
	.set	BUSY, 0x10		# unit status
	.set	DEVICE_END, 0x04
	.set	UNIT_CHECK, 0x02

	.set	RECORD, 16		# the ledger: total, count of system 1, count of system 2, postings
	.set	PACKET, 64		# a signal is an IPv4 packet, because CTCT carries nothing else
	.set	ASK, 1			# "I have finished; have you?"
	.set	ANSWER, 2		# "So have I"

	.macro	ccw command, address, flags, length
	.long	(\command << 24) + \address, (\flags << 24) + \length
	.endm

	# Runs a channel program, and branches if it fails.
	.macro	run device, program, failure
	la	%r1,\program
	la	%r2,\device
	bal	%r14,start_io
	bne	\failure
	.endm

	# Writes the text between `label` and `label_end` on the console.
	.macro	say label
	mvc	line(\label\()_end - \label,%r0),\label
	la	%r3,\label\()_end - \label
	bal	%r13,print
	.endm

	# Stores a register as decimal digits in a message.
	.macro	edit register, field, digits
	cvd	\register,packed
	unpk	\field(\digits,%r0),packed(8,%r0)
	oi	\field + \digits - 1,0xf0
	nc	\field(\digits,%r0),to_ascii
	.endm

	.text
	.long	0x00080000, start	# IPL PSW
	.org	0x40
csw:	.long	0, 0
caw:	.long	0
	.org	0x58
	.long	0x00080000, rested	# external new PSW
	.org	0x68
	.long	0x000a0000, 0xbad	# program new PSW
	.org	0x78
	.long	0x00080000, interrupted	# I/O new PSW
	.org	0xba
io_address:
	.org	0x200

# R6 system, R7 entries, R8 pause, R9 address of our count in the record, R10 our count as last acknowledged.
start:	stm	%r0,%r15,parameter
	lctl	%c0,%c2,control
	la	%r4,parameter
	bal	%r14,number
	lr	%r6,%r3
	bal	%r14,number
	lr	%r7,%r3
	bal	%r14,number
	lr	%r8,%r3
	lr	%r9,%r6
	bctr	%r9,0
	cl	%r9,one
	bh	usage
	cl	%r7,most_entries
	bh	usage
	sll	%r9,2
	la	%r9,counts(%r9)
	bal	%r12,read_ledger
	l	%r10,0(%r9)
	edit	%r6,ready_system,1
	edit	%r10,ready_count,5
	say	ready

post:	cr	%r10,%r7
	bnl	finished
	run	LEDGER, reserve, recover
	run	JOURNAL, reserve, recover
	run	LEDGER, read, recover
	l	%r3,0(%r9)
	cr	%r3,%r10
	be	1f
	la	%r10,1(%r10)		# only a write that ended in error may turn out to be there
	cr	%r3,%r10
	bne	lost
	cli	in_doubt,1
	bne	lost
	b	posted
1:	la	%r3,1(%r3)
	st	%r3,0(%r9)
	a	%r3,total
	st	%r3,total
	l	%r3,postings
	a	%r3,one
	st	%r3,postings
	run	JOURNAL, write_journal, recover
	mvi	in_doubt,1
	run	LEDGER, write, recover
	la	%r10,1(%r10)
posted:	mvi	in_doubt,0
	bal	%r12,give_up
	lr	%r3,%r8
	bal	%r14,rest
	b	post

recover: bal	%r12,give_up
	say	trouble
	la	%r3,250
	bal	%r14,rest
	b	post

finished:
	say	done
ask:	mvi	signal,ASK
	run	ADAPTER, send, link_down
listen:	mvi	heard,0
	run	ADAPTER, receive, link_down
	cli	heard,0
	be	link_down
	cli	heard,ASK
	bne	report
	mvi	signal,ANSWER
	run	ADAPTER, send, report
report:	ts	reported		# afterwards, stay to answer a system that is IPLed again
	bnz	listen
	bal	%r12,read_ledger
	l	%r3,total
	edit	%r3,result_total,10
	say	result
	b	listen
link_down:
	la	%r3,100
	bal	%r14,rest
	cli	reported,0
	be	ask
	b	listen

lost:	say	broken
	lpsw	halted
usage:	say	help
	lpsw	halted

# Reads the ledger, however long that takes. Returns by R12.
1:	la	%r3,250
	bal	%r14,rest
read_ledger:
	run	LEDGER, read, 1b
	br	%r12

# Releases both volumes, however long that takes. Returns by R12.
1:	la	%r3,250
	bal	%r14,rest
give_up: run	JOURNAL, release, 1b
	run	LEDGER, release, 1b
	br	%r12

# Reads the decimal number at R4 into R3, and steps past the character after it.
number:	sr	%r3,%r3
1:	sr	%r1,%r1
	ic	%r1,0(%r4)
	la	%r4,1(%r4)
	s	%r1,zero_digit
	bmr	%r14
	mh	%r3,ten
	ar	%r3,%r1
	b	1b

# Writes R3 ASCII characters from `line`. Returns by R13.
print:	sth	%r3,type+6
	tr	line(80,%r0),to_ebcdic-0x20
	run	CONSOLE, type, 1f
1:	br	%r13

# Waits R3 milliseconds.
rest:	ltr	%r3,%r3
	bzr	%r14
	m	%r2,millisecond
	stm	%r2,%r3,interval
	spt	interval
	lpsw	wait_timer
rested:	br	%r14

# Runs the channel program at R1 on device R2. The condition code is 0 if it ended well.
start_io:
	st	%r1,caw
1:	.insn	s,0x9c000000,0(%r2)	# SIO
	bcr	1,%r14			# no such device
	bc	2,1b
	bc	8,wait
	tm	csw+4,BUSY
	bo	1b
	b	status
wait:	lpsw	wait_io
interrupted:
	ch	%r2,io_address
	bne	wait
status:	tm	csw+4,UNIT_CHECK
	bo	check
	cli	csw+5,0
	bner	%r14
	tm	csw+4,DEVICE_END
	bz	wait
	cr	%r2,%r2
	br	%r14
check:	la	%r0,sense
	cr	%r0,%r1
	be	failed
	lr	%r15,%r14
	lr	%r1,%r0
	bal	%r14,start_io
	lr	%r14,%r15
failed:	ltr	%r2,%r2
	br	%r14

	.balign	8
wait_io: .long	0x020a0000, 0
wait_timer: .long 0x010a0000, 0
halted:	.long	0x000a0000, 0xe
interval: .quad	0
packed:	.quad	0

	.macro	find record
	ccw	0x07, track, CHAIN, 6	# seek
1:	ccw	0x31, \record, CHAIN, 5	# search ID equal
	ccw	0x08, 1b, 0, 1
	.endm
read:	find	record_1
	ccw	0x06, total, 0, RECORD
write:	find	record_1
	ccw	0x05, total, 0, RECORD
write_journal:
	find	record_0
	ccw	0x1d, record_1, 0, 8 + RECORD
reserve: ccw	0xb4, sense_bytes, ANY_LENGTH, 24
release: ccw	0x94, sense_bytes, ANY_LENGTH, 24
sense:	ccw	0x04, sense_bytes, ANY_LENGTH, 24
type:	ccw	0x09, line, ANY_LENGTH, 1
send:	ccw	0x01, outgoing, ANY_LENGTH, 10 + PACKET
receive: ccw	0x02, incoming, ANY_LENGTH, 4096

record_1: .byte	0, 0, 0, 1, 1, 0, 0, RECORD	# a count field, and its data
total:	.long	0
counts:	.long	0, 0
postings: .long	0
control: .long	0x80000400, 0, -1	# block multiplexing, the CPU timer, every channel
one:	.long	1
most_entries: .long 40000
zero_digit: .long 0xf0
millisecond: .long 4096000
parameter: .skip 68
sense_bytes: .skip 24
ten:	.short	10
track:	.short	0			# a seek address, which runs on into the next line
record_0: .byte	0, 0, 0, 1, 0
in_doubt: .byte	0
reported: .byte	0

	.balign	2
outgoing: .short 8 + PACKET, 6 + PACKET, 0x0800, 0	# block length; segment length and type
	.short	0x4500, PACKET, 0, 0, 0x01fd, 0xb8c2, 0, 0, 0, 0
signal:	.skip	PACKET - 20 + 2

ready:	.ascii	"SYSTEM "
ready_system: .ascii "0 READY AFTER ENTRY "
ready_count: .ascii "00000"
ready_end:
done:	.ascii	"ALL POSTED; SIGNALLING THE OTHER SYSTEM"
done_end:
result:	.ascii	"BOTH SYSTEMS FINISHED; TOTAL "
result_total: .ascii "0000000000"
result_end:
trouble: .ascii	"DISK ERROR; TRYING AGAIN"
trouble_end:
broken:	.ascii	"FAILED: THE LEDGER LOST OR REPEATED AN ENTRY"
broken_end:
help:	.ascii	"FAILED: IPL WITH PARM SYSTEM ENTRIES PAUSE"
help_end:

to_ascii: .fill	10, 1, 0x3f		# an EBCDIC digit ANDed with this is the ASCII one

	.macro	codes first, count
	.byte	\first
	.if	\count - 1
	codes	(\first + 1), (\count - 1)
	.endif
	.endm
to_ebcdic:				# from the ASCII blank up to Z
	.fill	16, 1, 0x40
	codes	0xf0, 10
	.byte	0x7a, 0x5e
	.fill	5, 1, 0x40
	codes	0xc1, 9
	codes	0xd1, 9
	codes	0xe2, 8

line:	.skip	80
	.balign	8
	.set	incoming, .
	.set	heard, incoming + 8 + 20
