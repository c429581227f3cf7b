/* The DMA channels, with their latency, their DREQ credits, and errata E12 and E13.
 *
 * A transfer costs the scheduler nothing. Its word moves when it is requested, and carries the
 * time at which it lands. Until then it is in flight: its FIFO does not show it, and its channel
 * is busy. */

#define DMA_ALWAYS 63
#define DMA_ABORT 0x444
#define DMA_CREDITS 0x800 /* CH0_DBG_CTDREQ */

static uint32_t bus_read(Core *c, uint32_t address);
static void bus_write(Core *c, uint32_t address, uint32_t value);

static uint8_t *memory_at(Core *c, uint32_t address, int size) {
    for (int i = 0; i < REGIONS && c->regions[i].data; i++) {
        const Region *r = &c->regions[i];
        if (address >= r->address && address + size <= r->address + r->size) return r->data + (address - r->address);
    }
    static uint8_t nowhere[4];
    c->error = ERROR_DMA_ADDRESS;
    return nowhere;
}

static int request_of(const Dma *d) { return FIELD(d->ctrl, 15, 6); }

static Dma *paced_by(Core *c, int request) {
    Dma *d = &c->dma[c->dma_paced_by[request]];
    return request_of(d) == request ? d : 0;
}

/* How many transfers a channel believes that its peripheral has words or room for */
static int credits(const Core *c, const Dma *d) {
    int request = request_of(d);
    if (request == ADC_REQUEST) return c->adc.fcs & 8 ? c->adc.fifo.count + d->surplus : 0;
    if (request >= 16) return request == DMA_ALWAYS;
    const Machine *m = &c->pio[request / 8].sm[request & 3];
    return (request & 4 ? m->rx.count : tx_depth(m) - m->tx.count) + d->surplus;
}

/* The processor has used a FIFO behind its channel's back, so the credits are out by this much. */
static void dma_mislead(Core *c, int request, int surplus) {
    Dma *d = paced_by(c, request);
    if (d) d->surplus += surplus;
}

static int in_flight(const Core *c, const Dma *d) {
    if (d->lands_ps <= c->now_ps) return 0;
    int64_t clocks = (d->lands_ps - c->now_ps + c->clock_ps - 1) / c->clock_ps;
    return clocks < d->burst ? clocks : d->burst;
}

static uint32_t stepped(uint32_t address, int size, int ring_bits) {
    uint32_t ring = ring_bits ? (1u << ring_bits) - 1 : ~0u;
    return (address & ~ring) | ((address + size) & ring);
}

/* The FIFOs are reached directly: that is quicker, and only the processor's accesses mislead. */
static void transfer(Core *c, Dma *d, int64_t ps) {
    int size = 1 << FIELD(d->ctrl, 2, 2), ring = FIELD(d->ctrl, 6, 4), ring_on_write = FIELD(d->ctrl, 10, 1);
    uint32_t v = 0, from = d->read, to = d->write;
    if (FIELD(d->ctrl, 4, 1)) d->read = stepped(from, size, ring_on_write ? 0 : ring);
    if (FIELD(d->ctrl, 5, 1)) d->write = stepped(to, size, ring_on_write ? ring : 0);
    d->busy = --d->count > 0;
    int64_t lands_ps = ps + c->silicon.dma_clocks * c->clock_ps;
    d->burst = d->lands_ps > ps ? d->burst + 1 : 1;
    d->lands_ps = d->lands_ps < lands_ps ? lands_ps : d->lands_ps + c->clock_ps;

    int lacking = 0; /* a credit that finds no word or no room is spent all the same */
    if (from >> 28 == 2) memcpy(&v, memory_at(c, from, size), size);
    else if (from == ADC_FIFO) lacking = !c->adc.fifo.count, v = adc_take(&c->adc);
    else if ((from & ~0x10000C) == PIO0_RXF) v = pio_take(c, &c->pio[from >> 20 & 1], from >> 2 & 3, &lacking);
    else v = bus_read(c, from);
    if (to >> 28 == 2) memcpy(memory_at(c, to, size), &v, size);
    else if ((to & ~0x10000C) == PIO0_TXF) lacking = !pio_give(c, &c->pio[to >> 20 & 1], to >> 2 & 3, v, d->lands_ps);
    else bus_write(c, to, v);
    d->surplus -= lacking;
}

static void drain(Core *c, Dma *d, int64_t ps) {
    while (d->busy && d->ctrl & 1 && !c->error && credits(c, d) > 0) transfer(c, d, ps);
}

static void dma_serve(Core *c, int request, int64_t ps) {
    Dma *d = paced_by(c, request);
    if (d) drain(c, d, ps);
}

/* The four aliases hold the same four registers in different orders. The last one triggers. */
static char register_at(uint32_t offset) { return "rwnc" "crwn" "cnrw" "cwnr"[offset % 64 / 4]; }

/* E13: the abort register reads 0 at once, and only BUSY waits for what is in flight.
 * E12: an address is corrected for what is in flight, with no regard to its ring. */
static uint32_t dma_read(Core *c, uint32_t offset) {
    if (offset >= 12 * 64) return 0;
    adc_deliver(c, c->now_ps);
    const Dma *d = &c->dma[offset / 64];
    int flying = in_flight(c, d);
    uint32_t bytes = flying << FIELD(d->ctrl, 2, 2);
    switch (register_at(offset)) {
    case 'r': return d->read - bytes;
    case 'w': return d->write - bytes;
    case 'n': return d->aborted ? 0 : d->count + flying;
    }
    return flying ? polled(c, d->ctrl | 1 << 24) : d->ctrl | d->busy << 24;
}

static void trigger(Core *c, Dma *d) {
    d->count = d->reload, d->busy = d->count > 0, d->aborted = 0;
    c->dma_paced_by[request_of(d)] = d - c->dma;
    if (!c->silicon.keeps_credits) d->surplus = 0;
    if ((int)FIELD(d->ctrl, 11, 4) != d - c->dma) c->error = ERROR_UNMODELLED; /* chaining */
}

static void dma_write(Core *c, uint32_t offset, uint32_t v) {
    adc_deliver(c, c->now_ps);
    for (int i = 0; offset == DMA_ABORT && i < 12; i++)
        if (v >> i & 1) c->dma[i].busy = 0, c->dma[i].aborted = 1;
    if ((offset & ~DMA_CREDITS) >= 12 * 64) return;
    Dma *d = &c->dma[(offset & ~DMA_CREDITS) / 64];
    if (offset & DMA_CREDITS) {
        /* The handshake starts again, from a FIFO that knows nothing of words on their way. */
        if (offset % 64 == 0) d->surplus = in_flight(c, d);
    } else {
        switch (register_at(offset)) {
        case 'r': d->read = v; break;
        case 'w': d->write = v; break;
        case 'n': d->reload = v; break;
        default:
            if ((int)FIELD(v, 15, 6) != request_of(d)) d->surplus = 0;
            d->ctrl = v & 0xFFFFFF;
            c->dma_paced_by[request_of(d)] = d - c->dma;
        }
        if (offset % 16 == 12 && v && d->ctrl & 1 && !d->busy && !in_flight(c, d)) trigger(c, d);
    }
    drain(c, d, c->now_ps);
}
