/* The RP2040's side of the translated core: its registers, its divider, and the way in. */

#define fw_read(address) (*(volatile int *)(address))
#define fw_write(address, word) (*(volatile int *)(address) = (word))

/* Each processor core has a divider of its own, and nothing interrupts this one. The result takes
 * 8 clocks, and each branch takes 2. */
static inline unsigned fw_quotient(unsigned top, unsigned bottom) {
    __asm__("str %0, [%2, #0x60]\n str %1, [%2, #0x64]\n"
            "b 1f\n 1: b 1f\n 1: b 1f\n 1: b 1f\n 1: ldr %0, [%2, #0x70]"
            : "+l"(top) : "l"(bottom), "l"(0xD0000000));
    return top;
}

/* A load reaches only 124 bytes from its base. Hiding where each object lies makes the compiler keep
 * one base for it, where it would otherwise work out and keep an address for each field. */
#define fw_part(part) (*({ __auto_type at = &(part); __asm__("" : "+l"(at)); at; }))

#include "firmware.c"

#define VECTOR_TABLE 0xE000ED08

__attribute__((used, noreturn)) static void run(fw_Core *m) {
    fw_write(VECTOR_TABLE, 0); /* the boot ROM's, so that not even a fault reads the flash */
    for (;;) {
        __asm__ volatile("" ::: "memory"); /* the other processor core has written, and will read */
        fw_Core_step(m);
    }
}

/* The core's fields begin where its stack does. */
__attribute__((naked, section(".entry"))) void entry(void) { __asm__("mov r0, sp\n bl run"); }
