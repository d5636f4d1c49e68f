# The LEDGER volume as a plain CKD image: one cylinder of a 3330, with the program on track 0 and the ledger on track 1.

	.set	HEADS, 19
	.set	SLOT, 13312

	.macro	count head, record, key_length, data_length
	.short	0, \head
	.byte	\record, \key_length
	.short	\data_length
	.endm

	.macro	track head
	.org	512 + \head * SLOT
	.byte	0
	.short	0, \head
	count	\head, 0, 0, 8
	.quad	0
	.endm

	.data
	.ascii	"CKD_P370"
	.byte	HEADS, 0, 0, 0, SLOT & 0xff, SLOT >> 8, 0, 0, 0x30

	track	0
	count	0, 1, 4, 24
	.long	0xc9d7d3f1				# IPL1
	.quad	0					# the program brings its own PSW
	.long	0x06000000, 0x20000000 + (2f - 1f)	# read the next record into address 0
	.quad	0
	count	0, 2, 4, (2f - 1f)
	.long	0xc9d7d3f2				# IPL2
1:	.incbin	"ledger.bin"
2:	count	0, 3, 4, 80
	.long	0xe5d6d3f1, 0xe5d6d3f1			# VOL1
	.byte	0xd3, 0xc5, 0xc4, 0xc7, 0xc5, 0xd9	# LEDGER
	.byte	0x40, 0, 0, 0, 0, 0			# no VTOC
	.fill	64, 1, 0x40
	.quad	-1

	track	1
	count	1, 1, 0, 16
	.skip	16
	.quad	-1

	.set	head, 2
	.rept	HEADS - 2
	track	head
	.quad	-1
	.set	head, head + 1
	.endr
	.org	512 + HEADS * SLOT
