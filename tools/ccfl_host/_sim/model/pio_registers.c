/* The PIO blocks as the processor and the DMA see them. */

#define PIO0_TXF 0x50200010
#define PIO0_RXF 0x50200020
#define POLL_CLOCKS 5 /* the tightest loop that tests a register */

/* For a read that finds something under way. On the host the processor itself takes no time, so
 * the read does, and a loop that waits for the register comes to its end. */
static uint32_t polled(Core *c, uint32_t value) {
    core_run(c, c->now_ps + POLL_CLOCKS * c->clock_ps, 0);
    return value;
}

/* A word for a TX FIFO. Returns whether there was room. */
static int pio_give(Core *c, Pio *p, int sm, uint32_t word, int64_t lands_ps) {
    Machine *m = &p->sm[sm];
    if (m->tx.count >= tx_depth(m)) return p->fdebug |= 0x10000u << sm, 0;
    m->tx_lands_ps[(m->tx.first + m->tx.count) & 7] = lands_ps;
    fifo_put(&m->tx, word);
    if (m->next_ps == NEVER) c->stirred = 1, unstall(c, m, lands_ps + 1);
    return 1;
}

static uint32_t pio_take(Core *c, Pio *p, int sm, int *lacking) {
    Machine *m = &p->sm[sm];
    if ((*lacking = !m->rx.count)) return p->fdebug |= 0x100u << sm, 0;
    unstall(c, m, c->now_ps + 1);
    return fifo_get(&m->rx);
}

static uint32_t pio_raw_irqs(const Pio *p) {
    uint32_t raw = (p->irq & 15) << 8;
    for (int i = 0; i < 4; i++)
        raw |= (p->sm[i].rx.count > 0) << i | (p->sm[i].tx.count < tx_depth(&p->sm[i])) << (4 + i);
    return raw;
}

static uint32_t pio_read(Core *c, Pio *p, uint32_t offset) {
    uint32_t v = 0;
    if (offset >= 0x20 && offset < 0x30) {
        int sm = (offset - 0x20) / 4, lacking;
        v = pio_take(c, p, sm, &lacking);
        return dma_mislead(c, request_for(c, p, sm) + 4, !lacking), v;
    }
    if (offset >= 0xC8 && offset < 0x128) {
        Machine *m = &p->sm[(offset - 0xC8) / 24];
        unskip(m, c->now_ps);
        return (uint32_t[]){m->clkdiv, m->execctrl, m->shiftctrl, m->pc, p->code[m->pc], m->pinctrl}[(offset - 0xC8) % 24 / 4];
    }
    int expecting = 0;
    for (int i = 0; i < 4 && offset <= 0x0C; i++) {
        const Machine *m = &p->sm[i];
        int level = tx_level(m, c->now_ps);
        expecting |= level < m->tx.count || (level && m->starved && m->enabled);
        if (offset == 0x00) v |= m->enabled << i;
        if (offset == 0x04)
            v |= ((m->rx.count >= rx_depth(m)) | !m->rx.count << 8 | (level >= tx_depth(m)) << 16 | (uint32_t)!level << 24) << i;
        if (offset == 0x0C) v |= (uint32_t)(level | m->rx.count << 4) << 8 * i;
    }
    switch (offset) {
    case 0x08: v = p->fdebug; break;
    case 0x30: return p->irq;
    case 0x3C: return p->out;
    case 0x40: return p->dirs;
    case 0x128: return pio_raw_irqs(p);
    case 0x12C: return p->inte;
    case 0x134: return pio_raw_irqs(p) & p->inte;
    }
    return expecting ? polled(c, v) : v;
}

/* A change of join empties both FIFOs. A word in flight lands afterwards, and no DREQ tells the
 * DMA of the room that was made. */
static void flush(Core *c, Pio *p, Machine *m) {
    int level = tx_level(m, c->now_ps), request = request_for(c, p, m - p->sm);
    dma_mislead(c, request, -level), dma_mislead(c, request + 4, m->rx.count);
    m->tx.first = (m->tx.first + level) & 7, m->tx.count -= level, m->rx.count = 0;
}

static void machine_write(Core *c, Pio *p, Machine *m, int index, uint32_t v) {
    if (index == 0) m->clkdiv = v;
    if (index == 1) m->execctrl = v;
    if (index == 2 && (v ^ m->shiftctrl) & (JOIN_TX | JOIN_RX)) flush(c, p, m);
    if (index == 2) m->shiftctrl = v;
    if (index == 5) m->pinctrl = v;
    /* Fractional dividers, autopush and autopull */
    if ((index == 0 && v & 0xFF00) || (index == 2 && v & 0x30000)) c->error = ERROR_UNMODELLED;
    if (index != 4) return forget_decoded(m);
    unskip(m, c->now_ps);
    Instruction in = decode(c, m, v, m->pc);
    int result = execute(c, p, m, &in, c->now_ps);
    if (result == STALL) c->error = ERROR_UNMODELLED;
    if (result >= 0) m->pc = result, m->starved = 0;
    if (result >= 0 && m->enabled) m->next_ps = c->now_ps + cycle_ps(c, m);
}

static void pio_control(Core *c, Pio *p, uint32_t v) {
    for (int i = 0; i < 4; i++) {
        Machine *m = &p->sm[i];
        if (v >> (4 + i) & 1) m->isr = m->isr_count = m->irq_waiting = 0, m->osr_count = 32;
        if ((int)(v >> i & 1) == m->enabled) continue;
        unskip(m, c->now_ps);
        m->enabled = v >> i & 1;
        m->next_ps = m->enabled ? (c->now_ps / c->clock_ps + 1) * c->clock_ps : NEVER;
    }
}

static void pio_write(Core *c, Pio *p, uint32_t offset, uint32_t v) {
    if (offset == 0x00) pio_control(c, p, v);
    if (offset == 0x08) p->fdebug &= ~v;
    for (int i = 0; i < 4 && offset == 0x08; i++) /* TXSTALL sets again on every stalled clock */
        p->fdebug |= (uint32_t)(p->sm[i].enabled && p->sm[i].starved && !tx_level(&p->sm[i], c->now_ps)) << (24 + i);
    if (offset >= 0x10 && offset < 0x20) {
        int sm = (offset - 0x10) / 4;
        dma_mislead(c, request_for(c, p, sm), pio_give(c, p, sm, v, c->now_ps));
    }
    if (offset == 0x30) p->irq &= ~v;
    if (offset == 0x34) p->irq |= v & 255;
    if (offset >= 0x48 && offset < 0xC8) p->code[(offset - 0x48) / 4] = v;
    if (offset >= 0xC8 && offset < 0x128) machine_write(c, p, &p->sm[(offset - 0xC8) / 24], (offset - 0xC8) % 24 / 4, v);
    if (offset == 0x12C) p->inte = v & 0xFFF;
    for (int i = 0; i < 4; i++) unstall(c, &p->sm[i], c->now_ps + 1);
}

static void pio_reset(Pio *p) {
    *p = (Pio){0};
    for (int i = 0; i < 4; i++) {
        p->sm[i] = (Machine){.clkdiv = 0x10000, .execctrl = 0x1F000, .shiftctrl = 0xC0000,
                             .pinctrl = 0x14000000, .osr_count = 32, .next_ps = NEVER};
        forget_decoded(&p->sm[i]);
    }
}
