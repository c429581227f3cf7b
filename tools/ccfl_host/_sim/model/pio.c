/* Both PIO blocks, executed from their instruction words and exact to the clock.
 *
 * A state machine is only visited when its next instruction is due. A counting loop that changes
 * nothing but its counter is skipped in one jump; if a pin or the code changes meanwhile, the
 * machine is put back at the start of the lap in which that happened. */

#define FIELD(value, lsb, width) ((value) >> (lsb) & ((1u << (width)) - 1))
#define JOIN_TX (1u << 30)
#define JOIN_RX (1u << 31)

/* The kinds of instruction: a jump for each condition, and then the other opcodes */
enum { JMP, JMP_NOT_X, JMP_X_DEC, JMP_NOT_Y, JMP_Y_DEC, JMP_X_NOT_Y, JMP_PIN, JMP_OSR, WAIT, IN, OUT, PUSH_PULL, MOV, IRQ, SET };

static void dma_serve(Core *c, int request, int64_t ps);
static void dma_mislead(Core *c, int request, int surplus);

static void fifo_put(Fifo *f, uint32_t word) { f->word[(f->first + f->count++) & 7] = word; }

static uint32_t fifo_get(Fifo *f) {
    uint32_t word = f->word[f->first];
    f->first = (f->first + 1) & 7, f->count--;
    return word;
}

static int tx_depth(const Machine *m) { return m->shiftctrl & JOIN_TX ? 8 : m->shiftctrl & JOIN_RX ? 0 : 4; }
static int rx_depth(const Machine *m) { return 8 - tx_depth(m); }
static int request_for(const Core *c, const Pio *p, int sm) { return 8 * (p - c->pio) + sm; }
static int64_t cycle_ps(const Core *c, const Machine *m) { return c->clock_ps * (m->clkdiv >> 16 ? m->clkdiv >> 16 : 65536); }
static int or_32(int count) { return count ? count : 32; }
static uint32_t low_bits(int count) { return count >= 32 ? ~0u : (1u << count) - 1; }
static uint32_t rotate_left(uint32_t v, int by) { return v << by | v >> (-by & 31); }

__attribute__((noinline)) static Instruction decode(const Core *c, const Machine *m, uint16_t word, int pc) {
    int bits = FIELD(m->pinctrl, 29, 3), optional = FIELD(m->execctrl, 30, 1), base = FIELD(m->pinctrl, 10, 5);
    uint32_t mask = bits && (!optional || word & 0x1000) ? rotate_left(low_bits(bits - optional), base) : 0;
    return (Instruction){
        word, word >> 13 ? JMP_OSR + (word >> 13) : FIELD(word, 5, 3),
        pc == (int)FIELD(m->execctrl, 12, 5) ? FIELD(m->execctrl, 7, 5) : (pc + 1) & 31,
        mask, rotate_left(word >> (13 - bits), base) & mask, (1 + (word >> 8 & low_bits(5 - bits))) * cycle_ps(c, m)};
}

/* An instruction is decoded once, and again after a change to its word, the registers or the clock. */
INLINE const Instruction *fetch(const Core *c, const Pio *p, Machine *m, int pc) {
    if (RARELY(m->decoded[pc].word != p->code[pc])) m->decoded[pc] = decode(c, m, p->code[pc], pc);
    return &m->decoded[pc];
}

static void forget_decoded(Machine *m) {
    for (int pc = 0; pc < 32; pc++) m->decoded[pc].word = -1;
}

/* The words in a TX FIFO, without those that a DMA channel still has in flight */
static int tx_level(const Machine *m, int64_t ps) {
    int level = m->tx.count;
    while (level && m->tx_lands_ps[(m->tx.first + level - 1) & 7] > ps) level--;
    return level;
}

static void set_field(uint32_t *pins, uint32_t value, int base, int count) {
    uint32_t mask = rotate_left(low_bits(count), base);
    *pins = (*pins & ~mask) | (rotate_left(value, base) & mask);
}

/* Inputs pass a synchroniser of two clocks. */
static uint32_t pins_at(const Core *c, const Pio *p, int64_t ps) {
    uint32_t inputs = ps >= c->inputs_ps + 2 * c->clock_ps ? c->inputs : c->inputs_before;
    uint32_t driven = p->dirs & p->pins;
    return (inputs & ~driven) | (p->out & driven);
}

static void unskip(Machine *m, int64_t ps) {
    if (!m->loop_counter || ps >= m->next_ps) return;
    int64_t laps = ps > m->loop_from_ps ? (ps - m->loop_from_ps) / m->loop_lap_ps : 0;
    *m->loop_counter = m->loop_count - laps;
    m->next_ps = m->loop_from_ps + laps * m->loop_lap_ps;
    m->pc = m->loop_pc, m->loop_counter = 0;
}

/* Let a stalled machine try again at its first clock from this time on. */
static void unstall(const Core *c, Machine *m, int64_t ps) {
    if (!m->enabled || m->next_ps != NEVER) return;
    int64_t cycle = cycle_ps(c, m), since = ps - m->loop_from_ps;
    m->next_ps = m->loop_from_ps + (since < cycle ? 1 : (since + cycle - 1) / cycle) * cycle;
}

/* Neither a push or a pull, nor a `wait gpio` for some other pin */
static int may_go_on(uint16_t word, uint32_t changed_pins) {
    return (word & 0xE060) == 0x2000 ? changed_pins >> (word & 31) & 1 : word >> 13 != 4;
}

static void pio_wake(Core *c, int64_t ps, uint32_t changed_pins) {
    c->stirred = 1;
#pragma unroll
    for (int i = 0; i < 8; i++) {
        Machine *m = &c->pio[i / 4].sm[i % 4];
        if (m->loop_reads_pin && changed_pins >> FIELD(m->execctrl, 24, 5) & 1) unskip(m, ps);
        if (m->enabled && m->next_ps == NEVER && may_go_on(c->pio[i / 4].code[m->pc], changed_pins)) unstall(c, m, ps);
    }
}

static void skip_laps(Machine *m, uint32_t *counter, int64_t laps, int64_t lap_ps, int reads_pin) {
    m->loop_counter = counter, m->loop_count = *counter, m->loop_pc = m->pc, m->loop_reads_pin = reads_pin;
    m->loop_from_ps = m->next_ps, m->loop_lap_ps = lap_ps;
    m->next_ps = RARELY((double)laps * lap_ps > 1e18) ? NEVER - 1 : m->next_ps + laps * lap_ps;
    *counter -= laps;
}

/* After a taken `jmp x--` or `jmp y--` at `last`: skip the other laps, if they are all alike. */
INLINE void skip_loop(Core *c, Pio *p, Machine *m, int last, uint32_t *counter) {
    if (m->pc > last || last - m->pc > 1 || *counter < 2) return;
    int64_t lap_ps = m->decoded[last].lasts_ps;
    int reads_pin = 0;
    if (m->pc < last) {
        const Instruction *first = fetch(c, p, m, m->pc), *jump = &m->decoded[last];
        int op = first->word & 0xE0FF;
        if (first->side_mask != jump->side_mask || first->side_bits != jump->side_bits) return;
        if ((op & 0xE0E0) == 0x00C0) { /* jmp pin, while the pin is low */
            if ((c->inputs | pins_at(c, p, m->next_ps)) >> FIELD(m->execctrl, 24, 5) & 1) return;
            reads_pin = 1;
        } else if (op != 0xA042 && !(op == 0xA046 && counter != &m->y && m->y == m->isr)) {
            return; /* neither a nop nor a `mov y, isr` that is already done */
        }
        lap_ps += first->lasts_ps;
    }
    skip_laps(m, counter, *counter + 1LL, lap_ps, reads_pin);
    m->pc = m->decoded[last].next_pc;
}

/* After a taken `jmp pin` at `last`, back to a `jmp x--` that only counts while the pin is high. */
static void skip_high_loop(Core *c, Pio *p, Machine *m, int last) {
    if (m->pc != last - 1 || p->code[m->pc] != (0x0040 | last) || p->code[last] & 0x1F00 || m->x < 2) return;
    if ((c->inputs & pins_at(c, p, m->next_ps)) >> FIELD(m->execctrl, 24, 5) & 1) skip_laps(m, &m->x, m->x, 2 * cycle_ps(c, m), 1);
}

INLINE uint32_t source(const Core *c, const Pio *p, const Machine *m, int which, int64_t ps) {
    switch (which) {
    case 0: return rotate_left(pins_at(c, p, ps), -FIELD(m->pinctrl, 15, 5) & 31);
    case 1: return m->x;
    case 2: return m->y;
    case 5: return (FIELD(m->execctrl, 4, 1) ? m->rx.count : tx_level(m, ps)) < (int)FIELD(m->execctrl, 0, 4) ? ~0u : 0;
    case 6: return m->isr;
    case 7: return m->osr;
    }
    return 0;
}

static uint32_t reversed(uint32_t v) {
    uint32_t r = 0;
    for (int i = 0; i < 32; i++) r = r << 1 | (v >> i & 1);
    return r;
}

static int irq_index(int index, int sm) { return index & 16 ? (index & 4) | ((index + sm) & 3) : index & 7; }

enum { STALL = -2, NEXT = -1 }; /* or the address to go to */

static int push_or_pull(Core *c, Pio *p, Machine *m, uint16_t word, int64_t ps) {
    int sm = m - p->sm, request = request_for(c, p, sm), conditional = word & 0x40, block = word & 0x20;
    if (word & 0x80) {
        if (conditional && m->osr_count < or_32(FIELD(m->shiftctrl, 25, 5))) return NEXT;
        int has_word = m->tx.count && m->tx_lands_ps[m->tx.first] <= ps;
        if ((m->starved = !has_word && block)) return p->fdebug |= 1u << (24 + sm), STALL;
        m->osr = has_word ? fifo_get(&m->tx) : m->x, m->osr_count = 0;
        if (has_word) dma_serve(c, request, ps);
        return NEXT;
    }
    if (conditional && m->isr_count < or_32(FIELD(m->shiftctrl, 20, 5))) return NEXT;
    if (m->rx.count < rx_depth(m))
        fifo_put(&m->rx, m->isr);
    else if (p->fdebug |= 1u << sm, block)
        return STALL;
    m->isr = m->isr_count = 0;
    dma_serve(c, request + 4, ps);
    return NEXT;
}

/* What `out` and `mov` write to pins */
static void put_out(const Machine *m, uint32_t *pins, uint32_t v) { set_field(pins, v, FIELD(m->pinctrl, 0, 5), FIELD(m->pinctrl, 20, 6)); }

INLINE int perform(Core *c, Pio *p, Machine *m, const Instruction *in, int64_t ps) {
    int word = in->word, target = FIELD(word, 5, 3), low = word & 31, count = or_32(low), sm = m - p->sm;
    uint32_t v;
    switch (in->kind) {
    case JMP: return low;
    case JMP_NOT_X: return m->x ? NEXT : low;
    case JMP_X_DEC: return m->x-- ? low : NEXT;
    case JMP_NOT_Y: return m->y ? NEXT : low;
    case JMP_Y_DEC: return m->y-- ? low : NEXT;
    case JMP_X_NOT_Y: return m->x != m->y ? low : NEXT;
    case JMP_PIN: return pins_at(c, p, ps) >> FIELD(m->execctrl, 24, 5) & 1 ? low : NEXT;
    case JMP_OSR: return m->osr_count < or_32(FIELD(m->shiftctrl, 25, 5)) ? low : NEXT;
    case WAIT:
        v = (target & 3) == 0 ? pins_at(c, p, ps) >> low : (target & 3) == 1 ? source(c, p, m, 0, ps) >> low : p->irq >> irq_index(low, sm);
        if ((v & 1) != (uint32_t)target >> 2) return STALL;
        if (target == 6) p->irq &= ~(1u << irq_index(low, sm)), pio_wake(c, ps + 1, 0);
        return NEXT;
    case IN:
        v = source(c, p, m, target, ps) & low_bits(count);
        m->isr = count == 32 ? v : FIELD(m->shiftctrl, 18, 1) ? m->isr >> count | v << (32 - count) : m->isr << count | v;
        m->isr_count = m->isr_count + count > 32 ? 32 : m->isr_count + count;
        return NEXT;
    case OUT:
        v = FIELD(m->shiftctrl, 19, 1) ? m->osr & low_bits(count) : m->osr >> (32 - count);
        m->osr = count == 32 ? 0 : FIELD(m->shiftctrl, 19, 1) ? m->osr >> count : m->osr << count;
        m->osr_count = m->osr_count + count > 32 ? 32 : m->osr_count + count;
        if (target == 0) put_out(m, &p->out, v);
        if (target == 1) m->x = v;
        if (target == 2) m->y = v;
        if (target == 4) put_out(m, &p->dirs, v);
        if (target == 6) m->isr = v, m->isr_count = count;
        if (target == 7) c->error = ERROR_UNMODELLED;
        return target == 5 ? (int)(v & 31) : NEXT;
    case PUSH_PULL: return push_or_pull(c, p, m, word, ps);
    case MOV:
        v = source(c, p, m, low & 7, ps);
        v = low >> 3 == 1 ? ~v : low >> 3 == 2 ? reversed(v) : v;
        if (target == 0) put_out(m, &p->out, v);
        if (target == 1) m->x = v;
        if (target == 2) m->y = v;
        if (target == 4) c->error = ERROR_UNMODELLED;
        if (target == 6) m->isr = v, m->isr_count = 0;
        if (target == 7) m->osr = v, m->osr_count = 0;
        return target == 5 ? (int)(v & 31) : NEXT;
    case IRQ:
        v = 1u << irq_index(low, sm);
        if (m->irq_waiting) return (m->irq_waiting = (p->irq & v) != 0) ? STALL : NEXT;
        p->irq = target & 2 ? p->irq & ~v : p->irq | v;
        pio_wake(c, ps + 1, 0);
        return (m->irq_waiting = target == 1) ? STALL : NEXT;
    default: /* SET */
        if (target == 0) set_field(&p->out, low, FIELD(m->pinctrl, 5, 5), FIELD(m->pinctrl, 26, 3));
        if (target == 1) m->x = low;
        if (target == 2) m->y = low;
        if (target == 4) set_field(&p->dirs, low, FIELD(m->pinctrl, 5, 5), FIELD(m->pinctrl, 26, 3));
        return NEXT;
    }
}

/* One instruction and its side-set, which acts even if the instruction stalls. */
INLINE int execute(Core *c, Pio *p, Machine *m, const Instruction *in, int64_t ps) {
    uint32_t out = p->out, dirs = p->dirs;
    int result = perform(c, p, m, in, ps);
    if (in->side_mask) {
        uint32_t *pins = FIELD(m->execctrl, 29, 1) ? &p->dirs : &p->out;
        *pins = (*pins & ~in->side_mask) | in->side_bits;
    }
    if (out != p->out || dirs != p->dirs) core_update_pins(c);
    return result;
}

INLINE void pio_step(Core *c, Pio *p, Machine *m) {
    int64_t ps = m->next_ps;
    int pc = m->pc;
    const Instruction *in = fetch(c, p, m, pc);
    m->loop_counter = 0, m->loop_reads_pin = 0;
    int result = execute(c, p, m, in, ps);
    if (result == STALL) {
        /* An input still on its way through the synchroniser will wake nobody. */
        m->loop_from_ps = ps;
        m->next_ps = ps < c->inputs_ps + 2 * c->clock_ps ? ps + cycle_ps(c, m) : NEVER;
        if (m->starved && m->tx.count) unstall(c, m, m->tx_lands_ps[m->tx.first]);
        return;
    }
    m->pc = result == NEXT ? in->next_pc : result, m->next_ps = ps + in->lasts_ps;
    if (result == NEXT) return;
    if (in->kind == JMP_X_DEC || in->kind == JMP_Y_DEC) skip_loop(c, p, m, pc, in->kind == JMP_X_DEC ? &m->x : &m->y);
    else if (in->kind == JMP_PIN) skip_high_loop(c, p, m, pc);
}
