/* What the translated core stands on, on the Pico and on the host. */

static inline int fw_min(int a, int b) { return a < b ? a : b; }
static inline int fw_max(int a, int b) { return a > b ? a : b; }
static inline int fw_abs(int a) { return a < 0 ? -a : a; }
static inline int fw_square(int a) { return a * a; }

/* The other processor core has written the source, and will again once it hears that this is over. */
static void fw_copy(int *to, const volatile int *source, int words) {
    __asm__ volatile("" ::: "memory");
    while (words--) *to++ = *source++;
    __asm__ volatile("" ::: "memory");
}

/* Rounds down, as Python does. `fw_quotient` is the target's own unsigned division. */
static __attribute__((noinline)) int fw_divide(int top, int bottom) {
    if (top >= 0 && bottom > 0) return fw_quotient(top, bottom);
    if ((top ^ bottom) >= 0) return bottom ? fw_quotient(fw_abs(top), fw_abs(bottom)) : 0;
    return bottom ? -fw_quotient((unsigned)fw_abs(top) + fw_abs(bottom) - 1, fw_abs(bottom)) : 0;
}

static int fw_modulo(int top, int bottom) { return top - bottom * fw_divide(top, bottom); }
