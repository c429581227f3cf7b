/* Runs the firmware's core, as the compiler has translated it into firmware.c, on this model.
 *
 * Its arithmetic takes no time. Each register access is charged instead, just as the shim does for
 * the core's Python, so the two give the same run. */

static _Thread_local Core *ticking;
static _Thread_local int64_t cpu_ps;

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

#include "firmware.c"

/* One tick, and those that follow it before `until_ps` while no other interrupt comes and the host
 * has no event. Returns when the last one ends. */
int64_t core_ticks(Core *c, void *memory, int64_t from_ps, int64_t until_ps) {
    for (ticking = c, cpu_ps = from_ps;; core_take_irqs(c, cpu_ps)) {
        cpu_ps += TICK_ENTRY_PS;
        fw_Core_tick(memory);
        if (cpu_ps >= until_ps || c->event_ps <= until_ps) return cpu_ps;
        if (core_run(c, until_ps, 1) != STOP_IRQ || pending_irqs(c) != TICK_IRQ) return cpu_ps;
        if (c->now_ps > cpu_ps) cpu_ps = c->now_ps;
    }
}
