/* What the translated core stands on, on the Pico and on the host. */

#ifndef fw_part /* one of the core's objects */
#define fw_part(part) (part)
#endif

static inline int fw_min(int a, int b) { return a < b ? a : b; }
static inline int fw_max(int a, int b) { return a > b ? a : b; }
static inline int fw_abs(int a) { return a < 0 ? -a : a; }
static inline int fw_square(int a) { return a * a; }

/* The other processor core has written the source, and will again once it hears that this is over. */
static inline void fw_copy(int *to, const int *source, int words) {
    __asm__ volatile("" ::: "memory");
#pragma unroll
    for (int i = 0; i < words; i++) to[i] = source[i];
    __asm__ volatile("" ::: "memory");
}

static __attribute__((noinline, cold)) int fw_divide_by_negative(int top, int bottom) {
    int sign = -top >> 31;
    return bottom ? fw_quotient(-top ^ sign, -bottom) ^ sign : 0;
}

/* Rounds down, as Python does. `fw_quotient` is the target's own unsigned division. */
static inline int fw_divide(int top, int bottom) {
    if (__builtin_expect(bottom <= 0, 0)) return fw_divide_by_negative(top, bottom);
    int sign = top >> 31;
    return fw_quotient(top ^ sign, bottom) ^ sign;
}

static inline int fw_modulo(int top, int bottom) { return top - bottom * fw_divide(top, bottom); }
