/* The DMA channels. A transfer takes no time, and follows its request at once. */

#define DMA_ALWAYS 63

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

static int is_requested(const Core *c, int request) {
    if (request == ADC_REQUEST) return c->adc.fcs & 8 && c->adc.fifo.count > 0;
    if (request >= 16) return request == DMA_ALWAYS;
    const Machine *m = &c->pio[request / 8].sm[request & 3];
    return request & 4 ? m->rx.count > 0 : m->tx.count < tx_depth(m);
}

static uint32_t stepped(uint32_t address, int size, int ring_bits) {
    uint32_t ring = ring_bits ? (1u << ring_bits) - 1 : ~0u;
    return (address & ~ring) | ((address + size) & ring);
}

static void transfer(Core *c, Dma *d) {
    int size = 1 << FIELD(d->ctrl, 2, 2), ring = FIELD(d->ctrl, 6, 4), ring_on_write = FIELD(d->ctrl, 10, 1);
    uint32_t v = 0, from = d->read, to = d->write;
    if (FIELD(d->ctrl, 4, 1)) d->read = stepped(from, size, ring_on_write ? 0 : ring);
    if (FIELD(d->ctrl, 5, 1)) d->write = stepped(to, size, ring_on_write ? ring : 0);
    d->busy = --d->count > 0;
    if (from >> 28 == 2) memcpy(&v, memory_at(c, from, size), size); else v = bus_read(c, from);
    if (to >> 28 == 2) memcpy(memory_at(c, to, size), &v, size); else bus_write(c, to, v);
}

static void dma_serve(Core *c, int request) {
    for (int i = 0; i < 12; i++) {
        Dma *d = &c->dma[i];
        if (!d->busy || (int)FIELD(d->ctrl, 15, 6) != request) continue;
        if (request == ADC_REQUEST && c->dma_frozen) continue;
        while (d->busy && d->ctrl & 1 && !c->error && is_requested(c, request)) transfer(c, d);
    }
}

/* The four aliases hold the same four registers in different orders. The last one triggers. */
static uint32_t *dma_register(Dma *d, uint32_t offset, int writing) {
    static const char order[] = "rwnc" "crwn" "cnrw" "cwnr";
    switch (order[offset % 64 / 4]) {
    case 'r': return &d->read;
    case 'w': return &d->write;
    case 'n': return writing ? &d->reload : &d->count;
    }
    return &d->ctrl;
}

static uint32_t dma_read(Core *c, uint32_t offset) {
    if (offset >= 12 * 64) return 0;
    Dma *d = &c->dma[offset / 64];
    const uint32_t *r = dma_register(d, offset, 0);
    return r == &d->ctrl ? d->ctrl | d->busy << 24 : *r;
}

static void dma_write(Core *c, uint32_t offset, uint32_t v) {
    if (offset == 0x444)
        for (int i = 0; i < 12; i++) c->dma[i].busy &= !(v >> i & 1);
    if (offset >= 12 * 64) return;
    Dma *d = &c->dma[offset / 64];
    *dma_register(d, offset, 1) = v;
    d->ctrl &= 0xFFFFFF;
    if (offset % 16 == 12 && v && d->ctrl & 1 && !d->busy) {
        d->count = d->reload, d->busy = d->count > 0;
        if (FIELD(d->ctrl, 11, 4) != offset / 64) c->error = ERROR_UNMODELLED; /* chaining */
    }
    dma_serve(c, FIELD(d->ctrl, 15, 6));
}
