/* What the translated tick stands on. It may keep no data of its own: it runs from any address. */

/* Volatile, as in viper: DMA reads and writes the slots, and every access keeps its order. */
typedef volatile int *ptr32;

static int _tick_tick(ptr32 memory);

__attribute__((section(".entry"))) int entry(ptr32 memory) { return _tick_tick(memory); }

/* By shifts, since the hardware divider may be in use by the code that was interrupted. */
static __attribute__((noinline)) int floor_divide(int top, int bottom) {
    int negative = (top ^ bottom) < 0;
    unsigned rest = top < 0 ? -top : top, part = bottom < 0 ? -bottom : bottom, bit = 1, result = 0;
    if (!part) return 0;
    while (part <= rest >> 4) part <<= 4, bit <<= 4;
    while (part <= rest >> 1) part <<= 1, bit <<= 1;
    for (; bit; bit >>= 1, part >>= 1)
        if (rest >= part) rest -= part, result |= bit;
    return negative ? -result - (rest != 0) : result;
}

static int floor_modulo(int top, int bottom) { return top - bottom * floor_divide(top, bottom); }
