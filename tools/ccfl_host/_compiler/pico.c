/* The RP2040's side of the translated core: its registers, its divider, and the way in. */

#define fw_read(address) (*(volatile int *)(address))
#define fw_write(address, word) (*(volatile int *)(address) = (word))

typedef struct { unsigned top, bottom, signed_top, signed_bottom, quotient, remainder, status; } Divider;
#define DIVIDER ((volatile Divider *)0xD0000060)

static inline unsigned fw_quotient(unsigned top, unsigned bottom) {
    DIVIDER->top = top, DIVIDER->bottom = bottom;
    while (!(DIVIDER->status & 1)) continue;
    return DIVIDER->quotient;
}

#include "firmware.c"

/* The interrupted code may be dividing too, so the divider is put back as pico-sdk's handlers do:
 * the quotient is read last, and the results are written after the operands. Its 8 clocks are over
 * before any interrupt gets this far. */
__attribute__((section(".entry"))) int entry(fw_Core *m) {
    unsigned top = DIVIDER->top, bottom = DIVIDER->bottom, remainder = DIVIDER->remainder;
    unsigned quotient = DIVIDER->quotient;
    fw_Core_tick(m);
    DIVIDER->top = top, DIVIDER->bottom = bottom;
    DIVIDER->remainder = remainder, DIVIDER->quotient = quotient;
    return 0;
}
