/* Runs the firmware's core, as the compiler has translated it into firmware.c, on this model.
 *
 * Its arithmetic takes no time. Each register access is charged instead, just as the shim does for
 * the core's Python, so the two give the same run. */

#include <setjmp.h>

static _Thread_local Core *ticking;
static _Thread_local int64_t cpu_ps;
static _Thread_local Ticks *account;
static _Thread_local jmp_buf out_of_tick;

/* The accesses that could race with DMA, the ADC or the gate machine follow each other by one
 * clock, which is sooner than any compiler can manage. The others pay for the whole tick. */
int64_t core_access_ps(uint32_t address) {
    uint32_t block = address & ~0x3FFF;
    return block == DMA || block == ADC || block == PIO1 ? 8000 : 2500000;
}

static void fw_access(int address) {
    cpu_ps += core_access_ps(address);
    if (cpu_ps >= ticking->event_ps) ticking->catch_up(cpu_ps);
}

static int fw_read(int address) { return fw_access(address), core_read(ticking, cpu_ps, address); }
static void fw_write(int address, int word) { fw_access(address), core_write(ticking, cpu_ps, address, word); }

static unsigned fw_quotient(unsigned top, unsigned bottom) { return top / bottom; }

__attribute__((cold, noinline)) static void fw_overflowed(int64_t value, const char *place) {
    if (account->checked) account->place = place, account->result = value, longjmp(out_of_tick, 1);
}

static inline int fw_narrow(int64_t value, const char *place) {
    if (value != (int)value) fw_overflowed(value, place);
    return (int)value;
}

static inline int64_t fw_wide_square(int64_t a) { return a * a; }
static inline int64_t fw_wide_shift(int64_t a, unsigned bits) { return a * ((int64_t)1 << (bits < 32 ? bits : 32)); }

#include "firmware.c"

/* One tick, and those that follow it before `until_ps` while no other interrupt comes and the host
 * has no event. Returns the time that the processor has reached.
 *
 * If they are `checked`, a result that does not fit in 32 bits ends the tick where it stands, as an
 * exception would. If not, it wraps as it does on the Pico. */
int64_t core_ticks(Core *c, void *memory, int64_t from_ps, int64_t until_ps, Ticks *ticks) {
    account = ticks, ticks->busy_ps = 0;
    if (ticks->checked) {
        if (setjmp(out_of_tick)) return account->busy_ps += cpu_ps, cpu_ps;
    }
    for (ticking = c, cpu_ps = from_ps;; core_take_irqs(c, cpu_ps)) {
        ticks->busy_ps -= cpu_ps;
        cpu_ps += TICK_ENTRY_PS;
        fw_Core_tick(memory);
        ticks->busy_ps += cpu_ps;
        if (cpu_ps >= until_ps || c->event_ps <= until_ps) return cpu_ps;
        int stop = core_run(c, until_ps, 1);
        if (c->now_ps > cpu_ps) cpu_ps = c->now_ps;
        if (stop != STOP_IRQ || pending_irqs(c) != TICK_IRQ) return cpu_ps;
    }
}
