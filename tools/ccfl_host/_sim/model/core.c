/* The bus and the scheduler. The other files are compiled as part of this one. */

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "plant.h"
#include "core.h"

/* Those of the library are calls, for the sake of NaN. */
static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

#define INLINE static inline __attribute__((always_inline))
#define RARELY(condition) __builtin_expect(!!(condition), 0) /* so the processor need not wait for it */

#include "lamp.c"
#include "plant.c"
#include "log.c"
#include "wiring.c"
#include "pio.c"
#include "pio_registers.c"
#include "adc.c"
#include "dma.c"
#include "text.c"

enum { FLASH_CACHE = 0x14000000, IO_BANK0 = 0x40014000, PADS = 0x4001C000, PLL_SYS = 0x40028000, ADC = 0x4004C000, PWM = 0x40050000 };
enum { TIMER = 0x40054000, DMA = 0x50000000, PIO0 = 0x50200000, PIO1 = 0x50300000 };

/* IO_BANK0: each pin's function, and the raw interrupt bits, which hold levels and edges. */
static uint32_t io_read(const Core *c, uint32_t offset) {
    if ((int)offset == 8 * c->ramp.pin && c->function[c->ramp.pin] == FUNCTION_SIO) /* left to charge */
        return (supply_v(c, c->now_ps) > 1.2 * c->ramp.threshold_v) << 17;
    if (offset < 0xF0) return offset & 4 ? c->function[offset / 8] | c->forced[offset / 8] << 8 : (c->inputs >> offset / 8 & 1) << 17;
    uint32_t v = 0;
    for (int i = 0; i < 8 && offset < 0x100; i++) {
        int pin = (offset - 0xF0) * 2 + i;
        v |= ((c->inputs >> pin & 1 ? 2 : 1) | (c->fell >> pin & 1) << 2 | (c->rose >> pin & 1) << 3) << 4 * i;
    }
    return v;
}

static void io_write(Core *c, uint32_t offset, uint32_t v) {
    if (offset < 0xF0 && offset & 4) {
        c->function[offset / 8] = v & 31, c->forced[offset / 8] = v >> 8 & 3;
        for (int i = 0; i < 2; i++) c->pio[i].pins = with_pin(c->pio[i].pins, offset / 8, (int)(v & 31) == FUNCTION_PIO0 + i);
        core_update_pins(c);
        if (offset / 8 >= 23) follow_on_board(c);
    }
    for (int i = 0; i < 8 && offset >= 0xF0 && offset < 0x100; i++) {
        int pin = (offset - 0xF0) * 2 + i;
        c->fell &= ~((v >> (4 * i + 2) & 1) << pin);
        c->rose &= ~((v >> (4 * i + 3) & 1) << pin);
    }
}

static uint32_t bus_read(Core *c, uint32_t address) {
    uint32_t offset = address & 0xFFF;
    switch (address & ~0x3FFF) {
    case IO_BANK0: return io_read(c, offset);
    case PADS: return offset - 4 < 4 * 30 ? c->pads[offset / 4 - 1] : 0;
    case PLL_SYS: return offset & 4 ? 0x62000 : (1000000 + c->clock_ps / 2) / c->clock_ps; /* 12 MHz, by 6 and 2 */
    case PWM: return offset < sizeof c->pwm ? c->pwm[offset / 20][offset % 20 / 4] : 0;
    case TIMER: return c->now_ps / 1000000 + c->timer_offset_us;
    case ADC: return adc_read(c, offset);
    case DMA: return dma_read(c, offset);
    case PIO0: return pio_read(c, &c->pio[0], offset);
    case PIO1: return pio_read(c, &c->pio[1], offset);
    }
    c->error = ERROR_REGISTER;
    return 0;
}

static void bus_write(Core *c, uint32_t address, uint32_t v) {
    uint32_t offset = address & 0xFFF;
    c->stirred = 1;
    int alias = FIELD(address, 12, 2); /* the atomic aliases: xor, set, clear */
    if (alias) {
        uint32_t old = bus_read(c, address);
        v = alias == 1 ? old ^ v : alias == 2 ? old | v : old & ~v;
    }
    switch (address & ~0x3FFF) {
    case FLASH_CACHE: break;
    case IO_BANK0: io_write(c, offset, v); break;
    case PADS: if (offset - 4 < 4 * 30) pad_write(c, offset / 4 - 1, v); break;
    case PWM: if (offset < sizeof c->pwm) c->pwm[offset / 20][offset % 20 / 4] = v, follow_on_board(c); break;
    case ADC: adc_write(c, offset, v); break;
    case DMA: dma_write(c, offset, v); break;
    case PIO0: pio_write(c, &c->pio[0], offset, v); break;
    case PIO1: pio_write(c, &c->pio[1], offset, v); break;
    default: c->error = ERROR_REGISTER;
    }
}

uint32_t core_irqs(Core *c, int block) { return c->pio[block].irq << 8 & c->pio[block].inte; }

/* A bit for each of the eight machines */
static uint32_t pending_irqs(Core *c) { return core_irqs(c, 0) >> 8 | core_irqs(c, 1) >> 4; }

/* Clear the pending interrupts, and return them. */
uint32_t core_take_irqs(Core *c, int64_t at_ps) {
    uint32_t flags = 0;
    for (int i = 0; i < 2; i++) {
        uint32_t pending = core_irqs(c, i) >> 8;
        if (pending) core_write(c, at_ps, (i ? PIO1 : PIO0) + 0x30, pending), flags |= pending << 4 * i;
    }
    return flags;
}

/* No interrupt comes before this time, unless a register is written. */
int64_t core_next_irq_ps(Core *c) {
    int64_t ps = NEVER;
    for (int i = 0; i < 8; i++) {
        const Pio *p = &c->pio[i / 4];
        if (p->inte >> (8 + i % 4) & 1 && p->sm[i % 4].next_ps < ps) ps = p->sm[i % 4].next_ps;
    }
    return ps;
}

/* What is due next. `then_ps` is when anything else is. */
typedef struct { int64_t ps, then_ps; int source; } Due;
enum { DUE_MACHINE = 0, DUE_WAVE = 8, DUE_RAMP = DUE_WAVE + WAVES, DUE_ADC, DUE_PLANT };

static void consider(Due *d, int64_t ps, int source) {
    if (__builtin_expect(ps >= d->then_ps, 1)) return;
    if (ps < d->ps) d->then_ps = d->ps, d->ps = ps, d->source = source;
    else d->then_ps = ps;
}

static Due next_due(const Core *c) {
    Due d = {c->adc.next_ps, NEVER, DUE_ADC};
    consider(&d, c->ramp.next_ps, DUE_RAMP);
    consider(&d, c->comparators.next_ps, DUE_PLANT);
#pragma unroll
    for (int i = 0; i < 8; i++) consider(&d, c->pio[i / 4].sm[i % 4].next_ps, DUE_MACHINE + i);
    int64_t any_wave = 0;
    for (int i = 0; i < WAVES; i++) any_wave |= c->waves[i].period_ps;
    for (int i = 0; RARELY(any_wave) && i < WAVES; i++)
        if (c->waves[i].period_ps) consider(&d, c->waves[i].next_ps, DUE_WAVE + i);
    return d;
}

/* A machine runs on until something else is due, or it may have changed when that is. */
__attribute__((noinline)) static void run_machine(Core *c, int number, int64_t before_ps) {
    Pio *p = &c->pio[number / 4];
    Machine *m = &p->sm[number % 4];
    c->stirred = 0;
    for (;;) {
        pio_step(c, p, m);
        if (c->stirred || m->next_ps >= before_ps) return;
        if (m->next_ps > c->now_ps) c->now_ps = m->next_ps;
    }
}

int core_run(Core *c, int64_t until_ps, int stop_on_irq) {
    for (;;) {
        if (stop_on_irq && pending_irqs(c)) return STOP_IRQ;
        if (stop_on_irq && log_is_full(c)) return STOP_LOG_FULL;
        Due d = next_due(c);
        int64_t reach = d.ps < until_ps ? d.ps : until_ps;
        if (reach > c->now_ps) c->now_ps = reach;
        if (d.ps > until_ps) return STOP_TIME;
        if (d.source == DUE_ADC) adc_step(c);
        else if (d.source == DUE_PLANT) core_settle(c);
        else if (d.source == DUE_RAMP) ramp_edge(c);
        else if (d.source >= DUE_WAVE) wave_edge(c, &c->waves[d.source - DUE_WAVE]);
        else run_machine(c, d.source, d.then_ps < until_ps ? d.then_ps : until_ps);
    }
}

/* The plant runs behind, and catches up only when something depends on it. */
void core_settle(Core *c) {
    c->comparators.next_ps = c->now_ps;
    advance_plant(c, c->now_ps);
    if (c->comparators.next_ps <= c->now_ps) compare(c);
}

uint32_t core_read(Core *c, int64_t at_ps, uint32_t address) {
    if (at_ps > c->now_ps) core_run(c, at_ps, 0);
    return bus_read(c, address);
}

void core_write(Core *c, int64_t at_ps, uint32_t address, uint32_t value) {
    if (at_ps > c->now_ps) core_run(c, at_ps, 0);
    bus_write(c, address, value);
}

void core_set_clock(Core *c, int64_t clock_ps) {
    for (int i = 0; i < 8; i++) unskip(&c->pio[i / 4].sm[i % 4], c->now_ps), forget_decoded(&c->pio[i / 4].sm[i % 4]);
    c->clock_ps = clock_ps;
}

void core_reset_chip(Core *c) {
    pio_reset(&c->pio[0]), pio_reset(&c->pio[1]);
    memset(c->dma, 0, sizeof c->dma);
    memset(c->function, FUNCTION_NONE, sizeof c->function);
    memset(c->forced, 0, sizeof c->forced);
    memset(c->pwm, 0, sizeof c->pwm);
    for (int pin = 0; pin < 30; pin++) pad_write(c, pin, 0x56);
    c->adc = (Adc){.next_ps = NEVER, .lands_ps = NEVER, .noise_lsb = c->adc.noise_lsb, .offset_lsb = c->adc.offset_lsb};
    c->sio_out = c->rose = c->fell = 0;
    c->clock_ps = 8000;
    core_update_pins(c), follow_on_board(c);
}

void core_init(Core *c, uint64_t seed) {
    c->random = (seed + 1) * 0x9E3779B97F4A7C15ULL | 1;
    for (int i = 0; i < LAMPS; i++) c->plant.branch[i].lamp.plasma_siemens = SEED_SIEMENS;
    c->comparators = (Comparators){.cut_pin = -1, .ov_pin = -1, .oc_pin = -1, .kind = COMPARATOR_NONE};
    c->drivers.next_ps = NEVER;
    c->ramp = (Ramp){.pin = -1, .next_ps = NEVER};
    core_reset_chip(c);
}

#include "open_loop.c"
#include "second_core.c"
#include "thumb.c"
