/* The ADC: free running, round robin, with a FIFO of four, noise, clipping and its wide codes. */

#define ADC_REQUEST 36
#define ADC_RUNNING 9 /* EN and START_MANY */
#define ADC_UNDER (1u << 10)
#define ADC_OVER (1u << 11)

/* Near enough to normal: four uniform numbers from one xorshift draw. */
static double noise(Core *c) {
    c->random ^= c->random >> 12, c->random ^= c->random << 25, c->random ^= c->random >> 27;
    uint64_t r = c->random * 0x2545F4914F6CDD1DULL;
    return ((r & 0xFFFF) + (r >> 16 & 0xFFFF) + (r >> 32 & 0xFFFF) + (r >> 48) - 131070.0) / 37837.2;
}

static uint32_t convert(Core *c, int channel) {
    double volts = channel < CHANNELS ? sense_pin_v(&c->plant, selected_lamp(c), channel, c->plant_ps) : channel == 3 ? c->plant.vdd_v / 3 : 0.706;
    int code = (int)floor(volts / 3.3 * 4096 + c->adc.offset_lsb + c->adc.noise_lsb * noise(c) + 0.5);
    if (code < 0) return 0;
    if (code > 4095) return 4095;
    return (code & 1023) >= 508 && (code & 1023) <= 516 ? (code & ~1023) + 512 : code;
}

/* The pacing timer counts the 48 MHz clock, with a fraction in 1/256; a conversion takes 96. */
static void adc_schedule(Adc *a) {
    int64_t before = a->phase / 256, step = a->div + 256;
    a->phase += step < 96 * 256 ? 96 * 256 : step;
    a->next_ps += a->phase / 256 * 62500 / 3 - before * 62500 / 3;
    a->phase %= 3 * 256;
}

static void adc_step(Core *c) {
    Adc *a = &c->adc;
    int channel = FIELD(a->cs, 12, 3), robin = FIELD(a->cs, 16, 5);
    /* A short last step, so that the sense networks end on the waveform's true slope */
    if (channel < CHANNELS) advance_plant(c, a->next_ps - 250000), advance_plant(c, a->next_ps);
    a->result = convert(c, channel);
    if (a->fcs & 1) {
        if (a->fifo.count < 4) fifo_put(&a->fifo, a->result); else a->fcs |= ADC_OVER;
        dma_serve(c, ADC_REQUEST);
    }
    if (robin) do channel = (channel + 1) % 5; while (!(robin >> channel & 1));
    a->cs = (a->cs & ~0x7000) | channel << 12;
    adc_schedule(a);
}

static uint32_t adc_read(Adc *a, uint32_t offset) {
    switch (offset) {
    case 0x00: return a->cs | (a->cs & 1 && !(a->cs & 8)) << 8;
    case 0x04: return a->result;
    case 0x08: return a->fcs | a->fifo.count << 16 | !a->fifo.count << 8 | (a->fifo.count == 4) << 9;
    case 0x0C: return a->fifo.count ? fifo_get(&a->fifo) : (a->fcs |= ADC_UNDER, 0);
    case 0x10: return a->div;
    }
    return 0;
}

static void adc_write(Core *c, uint32_t offset, uint32_t v) {
    Adc *a = &c->adc;
    if (offset == 0x00) {
        a->cs = v & 0x1F700B;
        if ((v & ADC_RUNNING) != ADC_RUNNING) a->next_ps = NEVER;
        else if (a->next_ps == NEVER) a->next_ps = c->now_ps, adc_schedule(a);
        if ((v & 5) == 5) { /* START_ONCE, as ADC.read_u16() does it */
            int64_t paced_ps = a->next_ps;
            a->next_ps = c->now_ps;
            adc_step(c);
            a->next_ps = paced_ps;
        }
    }
    if (offset == 0x08) a->fcs = (v & 0xF00000F) | (a->fcs & ~v & (ADC_UNDER | ADC_OVER));
    if (offset == 0x10) a->div = v & 0xFFFFFF;
}
