SECTIONS {
    .text 0 : { KEEP(*(.entry)) *(.text*) }
    .kept : { *(.rodata*) *(.data*) *(.bss*) }
    /DISCARD/ : { *(.ARM.exidx*) }
}
ASSERT(SIZEOF(.kept) == 0, "the tick must run from any address, so it may have no data")
