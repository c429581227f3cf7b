/* The ADC: free running, round robin, with its FIFO, noise, clipping and wide codes.
 *
 * The scheduler visits it once for each conversion, at the moment of sampling. The result is
 * delivered 96 of its clocks later, as soon as anything could notice. */

#define ADC_REQUEST 36
#define ADC_FIFO 0x4004C00C
#define ADC_DEPTH 8
#define CONVERSION_PS 2000000
#define ADC_RUNNING 9 /* EN and START_MANY */
#define ADC_UNDER (1u << 10)
#define ADC_OVER (1u << 11)
#define REGULATOR_PIN 23 /* high puts the Pico's regulator into PWM mode */
#define POWER_SAVE_NOISE (7.5 / 2.8) /* otherwise its ripple makes the noise this many times as large */

/* Near enough to normal: four uniform numbers from one xorshift draw. */
static double noise(Core *c) {
    c->random ^= c->random >> 12, c->random ^= c->random << 25, c->random ^= c->random >> 27;
    uint64_t r = c->random * 0x2545F4914F6CDD1DULL;
    return ((r & 0xFFFF) + (r >> 16 & 0xFFFF) + (r >> 32 & 0xFFFF) + (r >> 48) - 131070.0) / 37837.2;
}

static uint32_t convert(Core *c, int channel) {
    double volts = channel < CHANNELS ? sense_pin_v(&c->plant, selected_lamp(c), channel, c->plant_ps) : channel == 3 ? c->plant.vdd_v / 3 : 0.706;
    if (channel < CHANNELS && pulled_up(c, 26 + channel)) volts += (3.3 - volts) * 0.04; /* 55 kΩ against 2.2 */
    double noise_lsb = c->adc.noise_lsb * (core_pin_output(c, REGULATOR_PIN) ? 1 : POWER_SAVE_NOISE);
    int code = (int)floor(volts / 3.3 * 4096 + c->adc.offset_lsb + noise_lsb * noise(c) + 0.5);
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

/* Start the pacing timer. The first sample comes within this share of a period, on an edge of the
 * ADC's own clock, and after any conversion in flight. */
static void adc_start(Core *c, double share) {
    Adc *a = &c->adc;
    a->next_ps = a->phase = 0;
    adc_schedule(a);
    int64_t ps = c->now_ps + (int64_t)(share * a->next_ps), edge_ps = c->silicon.adc_edge_ps;
    if (a->lands_ps != NEVER && ps < a->lands_ps) ps = a->lands_ps;
    a->next_ps = ((ps - edge_ps) * 3 + 62499) / 62500 * 62500 / 3 + edge_ps;
    a->running = 1;
}

/* End the conversion in flight, if its time has come. Only then does the round robin move on. */
static void adc_deliver(Core *c, int64_t ps) {
    Adc *a = &c->adc;
    if (a->lands_ps > ps) return;
    int64_t landed_ps = a->lands_ps;
    a->lands_ps = NEVER, a->result = a->held;
    if (a->fcs & 1) {
        if (a->fifo.count < ADC_DEPTH && !c->loses_samples) fifo_put(&a->fifo, a->result); else a->fcs |= ADC_OVER;
        dma_serve(c, ADC_REQUEST, landed_ps);
    }
    int channel = FIELD(a->cs, 12, 3), robin = FIELD(a->cs, 16, 5);
    if (robin) do channel = channel >= 4 ? 0 : channel + 1; while (!(robin >> channel & 1));
    a->cs = (a->cs & ~0x7000) | channel << 12;
}

static void adc_sample(Core *c, int64_t ps) {
    Adc *a = &c->adc;
    int channel = FIELD(a->cs, 12, 3);
    /* A short last step, so that the sense networks end on the waveform's true slope */
    if (channel < CHANNELS) advance_plant(c, ps - 250000), advance_plant(c, ps);
    a->held = convert(c, channel), a->lands_ps = ps + CONVERSION_PS;
}

static void adc_step(Core *c) {
    Adc *a = &c->adc;
    adc_deliver(c, NEVER - 1);
    if (!a->running) return (void)(a->next_ps = NEVER);
    adc_sample(c, a->next_ps);
    adc_schedule(a);
}

static uint32_t adc_take(Adc *a) { return a->fifo.count ? fifo_get(&a->fifo) : (a->fcs |= ADC_UNDER, 0); }

static uint32_t adc_read(Core *c, uint32_t offset) {
    Adc *a = &c->adc;
    adc_deliver(c, c->now_ps);
    int converting = a->lands_ps != NEVER, level = a->fifo.count;
    uint32_t v = 0;
    switch (offset) {
    case 0x00: v = a->cs | (a->cs & 1 && !a->running && !converting) << 8; break;
    case 0x04: return a->result;
    case 0x08: v = a->fcs | level << 16 | !level << 8 | (level == ADC_DEPTH) << 9; break;
    case 0x0C: return dma_mislead(c, ADC_REQUEST, level > 0), adc_take(a);
    case 0x10: return a->div;
    }
    return converting && !a->running ? polled(c, v) : v;
}

static void adc_write(Core *c, uint32_t offset, uint32_t v) {
    Adc *a = &c->adc;
    adc_deliver(c, c->now_ps);
    if (offset == 0x00) {
        a->cs = v & 0x1F700B;
        if ((v & ADC_RUNNING) != ADC_RUNNING) a->running = 0, a->next_ps = a->lands_ps;
        else if (!a->running) adc_start(c, c->silicon.adc_start_share);
        if ((v & 5) == 5) { /* START_ONCE, as ADC.read_u16() does it. Here it takes no time. */
            adc_deliver(c, NEVER - 1);
            a->cs = v & 0x1F700B;
            adc_sample(c, c->now_ps);
            a->lands_ps = c->now_ps;
            adc_deliver(c, c->now_ps);
        }
    }
    if (offset == 0x08) a->fcs = (v & 0xF00000F) | (a->fcs & ~v & (ADC_UNDER | ADC_OVER));
    if (offset == 0x10) {
        a->div = v & 0xFFFFFF;
        if (a->running) adc_start(c, 1);
    }
}
