/* The chip engine's second processor core, while it runs the firmware's core: a Cortex-M0+ with no
 * exceptions, whose code is in RAM. That core never sleeps, and rp2040py would take over twenty
 * times as long over it. The tests compare the two, instruction by instruction. */

#define RAM 0x20000000u
#define RAM_BYTES 0x42000u
#define DIVIDER 0xD0000060u
#define THUMB_CLOCK_PS 8000
enum { SP = 13, LR, PC };

static void thumb_trace(const Core *c, Thumb *t, uint32_t address, uint32_t word) {
    if (t->traced < t->trace_size)
        t->trace[t->traced++] = (Access){t->ps, address, word, c->pio[1].sm[3].starved};
}

/* The circuit's registers are reached from here, but for those that can raise an interrupt. */
static uint32_t thumb_register(Core *c, Thumb *t, uint32_t address, uint32_t word, int write) {
    if (address == DIVIDER && write) return t->dividend = word;
    if (address == DIVIDER + 4 && write) return t->divisor = word;
    if (address == DIVIDER + 16 && !write) return t->divisor ? t->dividend / t->divisor : ~0u;
    uint32_t block = address & ~0xFFF;
    if (address < RAM) return t->refused = address, t->halted = 1, 0;
    if (t->ps >= c->event_ps) c->catch_up(t->ps);
    if (write && t->trace) core_run(c, t->ps, 0), thumb_trace(c, t, address, word);
    if (address == TIMER + 0x28 && !write) word = (t->ps + t->timer_ps) / 1000000;
    else if (block != ADC && block != IO_BANK0 && (address & ~0x10003F) != PIO0) word = t->bus(address, word, write);
    else if (address == PIO1 + 0x34) t->bus(address, word, write);
    else if (write) core_write(c, t->ps, address, word);
    else word = core_read(c, t->ps, address);
    if (!write) thumb_trace(c, t, address, word);
    return word;
}

/* Each returns the clocks that it takes beyond one: none in SIO, and more over the APB bridge. */
INLINE int thumb_load(Core *c, Thumb *t, uint32_t *to, uint32_t address, int size) {
    if (RARELY(address - RAM > RAM_BYTES - 4 || address & (size - 1))) {
        if (size < 4 || address & 3) return t->refused = address, t->halted = 1;
        *to = thumb_register(c, t, address, 0, 0);
        return address >> 28 == 0xD ? 0 : address >> 28 == 4 ? 3 : 1;
    }
    uint32_t word = 0;
    memcpy(&word, t->ram + (address - RAM), size);
    return *to = word, 1;
}

INLINE int thumb_store(Core *c, Thumb *t, uint32_t word, uint32_t address, int size) {
    if (RARELY(address - RAM > RAM_BYTES - 4 || address & (size - 1))) {
        if (size < 4 || address & 3) return t->refused = address, t->halted = 1;
        thumb_register(c, t, address, word, 1);
        return address >> 28 == 0xD ? 0 : address >> 28 == 4 ? 4 : 1;
    }
    if (RARELY(address == t->watched)) thumb_trace(c, t, address, word);
    return memcpy(t->ram + (address - RAM), &word, size), 1;
}

INLINE uint32_t thumb_flags(Thumb *t, uint32_t result) { return t->n = result >> 31, t->z = !result, result; }

INLINE uint32_t thumb_add(Thumb *t, uint32_t a, uint32_t b, int carry) {
    uint64_t sum = (uint64_t)a + b + carry;
    t->c = sum >> 32, t->v = (uint32_t)((a ^ sum) & (b ^ sum)) >> 31;
    return thumb_flags(t, sum);
}

enum { LEFT, RIGHT, SIGNED_RIGHT, ROTATE };
INLINE uint32_t thumb_shift(Thumb *t, int kind, uint32_t x, int bits) {
    if (!bits) return thumb_flags(t, x);
    if (kind == ROTATE) return x = __builtin_rotateright32(x, bits), t->c = x >> 31, thumb_flags(t, x);
    if (bits > 33) bits = 33;
    if (kind == LEFT) return t->c = (uint64_t)x << bits >> 32 & 1, thumb_flags(t, (uint64_t)x << bits);
    int64_t wide = kind == RIGHT ? (int64_t)x : (int32_t)x;
    return t->c = wide >> (bits - 1) & 1, thumb_flags(t, wide >> bits);
}

INLINE int thumb_holds(const Thumb *t, int condition) {
    int above = t->c && !t->z, at_least = t->n == t->v;
    int all = t->z | t->c << 1 | t->n << 2 | t->v << 3 | above << 4 | at_least << 5 | (at_least && !t->z) << 6;
    return (all >> (condition >> 1) ^ condition) & 1;
}

INLINE void thumb_arithmetic(Thumb *t, int operation, uint32_t *d, uint32_t m) {
    switch (operation) {
    case 0: *d = thumb_flags(t, *d & m); break;
    case 1: *d = thumb_flags(t, *d ^ m); break;
    case 2: case 3: case 4: *d = thumb_shift(t, operation - 2, *d, m & 255); break;
    case 5: *d = thumb_add(t, *d, m, t->c); break;
    case 6: *d = thumb_add(t, *d, ~m, t->c); break;
    case 7: *d = thumb_shift(t, ROTATE, *d, m & 255); break;
    case 8: thumb_flags(t, *d & m); break;
    case 9: *d = thumb_add(t, 0, ~m, 1); break;
    case 10: thumb_add(t, *d, ~m, 1); break;
    case 11: thumb_add(t, *d, m, 0); break;
    case 12: *d = thumb_flags(t, *d | m); break;
    case 13: *d = thumb_flags(t, *d * m); break;
    case 14: *d = thumb_flags(t, *d & ~m); break;
    case 15: *d = thumb_flags(t, ~m); break;
    }
}

/* ADD, CMP, MOV and BX, on any of the sixteen registers */
INLINE int thumb_high(Thumb *t, uint32_t op) {
    uint32_t *r = t->r, d = (op & 7) | (op >> 4 & 8), m = op >> 3 & 15;
    uint32_t a = r[d] + 2 * (d == PC), b = r[m] + 2 * (m == PC);
    switch (op >> 8 & 3) {
    case 0: r[d] = a + b; break;
    case 1: return thumb_add(t, a, ~b, 1), 0;
    case 2: r[d] = b; break;
    case 3: r[LR] = op & 0x80 ? r[PC] | 1 : r[LR], r[d = PC] = b; break;
    }
    return r[PC] &= ~1, d == PC;
}

/* PUSH, POP, STM and LDM. Returns the address that follows. */
static uint32_t thumb_many(Core *c, Thumb *t, uint32_t list, uint32_t address, int load) {
    for (; list; list &= list - 1, address += 4) {
        uint32_t *r = &t->r[__builtin_ctz(list)];
        load ? thumb_load(c, t, r, address, 4) : thumb_store(c, t, *r, address, 4);
    }
    return address;
}

/* One instruction, as the ARMv6-M manual sorts them. Returns its clocks beyond one. */
INLINE int thumb_execute(Core *c, Thumb *t) {
    uint32_t *r = t->r, at = r[PC];
    uint16_t halves[2];
    if (RARELY(at - RAM > RAM_BYTES - 4)) return t->refused = at, t->halted = 1;
    memcpy(halves, t->ram + (at - RAM), 4);
    uint32_t op = halves[0], *d = &r[op & 7], n = r[op >> 3 & 7], *high = &r[op >> 8 & 7];
    uint32_t five = op >> 6 & 31, eight = op & 255, list;
    int clocks;
    r[PC] = at + 2;
    switch (op >> 11) {
    case 0: return *d = thumb_shift(t, LEFT, n, five), 0;
    case 1: return *d = thumb_shift(t, RIGHT, n, five ?: 32), 0;
    case 2: return *d = thumb_shift(t, SIGNED_RIGHT, n, five ?: 32), 0;
    case 3: five = op & 0x400 ? five & 7 : r[five & 7];
        return *d = op & 0x200 ? thumb_add(t, n, ~five, 1) : thumb_add(t, n, five, 0), 0;
    case 4: return *high = thumb_flags(t, eight), 0;
    case 5: return thumb_add(t, *high, ~eight, 1), 0;
    case 6: return *high = thumb_add(t, *high, eight, 0), 0;
    case 7: return *high = thumb_add(t, *high, ~eight, 1), 0;
    case 8: return op & 0x400 ? thumb_high(t, op) : (thumb_arithmetic(t, op >> 6 & 15, d, n), 0);
    case 9: return thumb_load(c, t, high, ((at + 4) & ~3) + 4 * eight, 4);
    case 10: case 11: n += r[five & 7];
        switch (op >> 9 & 7) {
        case 0: return thumb_store(c, t, *d, n, 4);
        case 1: return thumb_store(c, t, *d, n, 2);
        case 2: return thumb_store(c, t, *d, n, 1);
        case 3: return clocks = thumb_load(c, t, d, n, 1), *d = (int8_t)*d, clocks;
        case 4: return thumb_load(c, t, d, n, 4);
        case 5: return thumb_load(c, t, d, n, 2);
        case 6: return thumb_load(c, t, d, n, 1);
        default: return clocks = thumb_load(c, t, d, n, 2), *d = (int16_t)*d, clocks;
        }
    case 12: return thumb_store(c, t, *d, n + 4 * five, 4);
    case 13: return thumb_load(c, t, d, n + 4 * five, 4);
    case 14: return thumb_store(c, t, *d, n + five, 1);
    case 15: return thumb_load(c, t, d, n + five, 1);
    case 16: return thumb_store(c, t, *d, n + 2 * five, 2);
    case 17: return thumb_load(c, t, d, n + 2 * five, 2);
    case 18: return thumb_store(c, t, *high, r[SP] + 4 * eight, 4);
    case 19: return thumb_load(c, t, high, r[SP] + 4 * eight, 4);
    case 20: return *high = ((at + 4) & ~3) + 4 * eight, 0;
    case 21: return *high = r[SP] + 4 * eight, 0;
    case 22: case 23:
        switch (op >> 8 & 15) {
        case 0: return r[SP] += op & 0x80 ? -4 * (op & 127) : 4 * (op & 127), 0;
        case 2: return *d = (uint32_t[]){(int16_t)n, (int8_t)n, n & 0xFFFF, n & 255}[op >> 6 & 3], 0;
        case 4: case 5: list = eight | (op & 0x100) << 6, clocks = __builtin_popcount(list);
            return thumb_many(c, t, list, r[SP] -= 4 * clocks, 0), clocks;
        case 12: case 13: list = eight | (op & 0x100) << 7;
            r[SP] = thumb_many(c, t, list, r[SP], 1), r[PC] &= ~1;
            return __builtin_popcount(eight) + (op & 0x100 ? 2 : 0);
        }
        break;
    case 24: return *high = thumb_many(c, t, eight, *high, 0), __builtin_popcount(eight);
    case 25: n = thumb_many(c, t, eight, *high, 1);
        return *high = eight >> (op >> 8 & 7) & 1 ? *high : n, __builtin_popcount(eight);
    case 26: case 27:
        if ((op >> 8 & 15) >= 14) break;
        return thumb_holds(t, op >> 8 & 15) ? r[PC] = at + 4 + 2 * (int8_t)op, 1 : 0;
    case 28: return r[PC] = at + 4 + ((int32_t)(op << 21) >> 20), 1;
    case 30: /* BL, within 4 MB */
        if (halves[1] >> 11 != 31) break;
        return r[LR] = at + 5, r[PC] = at + 4 + ((int32_t)(op << 21) >> 9) + 2 * (halves[1] & 0x7FF), 2;
    }
    return t->refused = at, t->halted = 1;
}

void thumb_run(Core *c, Thumb *t, int64_t until_ps) {
    while (t->ps < until_ps && !t->halted) {
        int clocks = 1 + thumb_execute(c, t);
        t->ps += clocks * THUMB_CLOCK_PS;
    }
}
