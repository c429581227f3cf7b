SECTIONS {
    .text 0 : { KEEP(*(.entry)) *(.text*) *(.rodata*) }
    .kept : { *(.data*) *(.bss*) }
    /DISCARD/ : { *(.ARM.exidx*) }
}
ASSERT(SIZEOF(.kept) == 0, "the core must run from any address, so it may have no data of its own")
