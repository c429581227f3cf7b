/* Runs the firmware's core, as the compiler has translated it into firmware.c, on this model.
 *
 * Its arithmetic takes no time. Its register accesses are charged instead, just as the shim does for
 * the core's Python, so the two give the same run. */

#include <setjmp.h>

#define LONGEST_POLL_PS 5000000
#define SLOW_ACCESS_PS 700000

static _Thread_local Core *stepping;
static _Thread_local Steps *account;
static _Thread_local jmp_buf out_of_step;

/* When an access that is begun at this time takes place. The core reads the timer whenever it polls,
 * so that read stands for its arithmetic and for its waiting: it lasts until the next sample is in. */
int64_t core_access_ps(const Core *c, int64_t ps, uint32_t address) {
    uint32_t block = address & ~0x3FFF;
    if (block == ADC || block == PIO1) return ps;
    if (block != TIMER) return ps + SLOW_ACCESS_PS;
    const Adc *a = &c->adc;
    int64_t lands_ps = a->lands_ps != NEVER && a->lands_ps > ps ? a->lands_ps : a->running ? a->next_ps + CONVERSION_PS : NEVER;
    return lands_ps > ps && lands_ps < ps + LONGEST_POLL_PS ? lands_ps : ps + LONGEST_POLL_PS;
}

INLINE int64_t fw_access(int address) {
    int64_t ps = core_access_ps(stepping, stepping->now_ps, address);
    if (ps >= stepping->event_ps) stepping->catch_up(ps);
    return ps;
}

INLINE int fw_read(int address) { return core_read(stepping, fw_access(address), address); }
INLINE void fw_write(int address, int word) { core_write(stepping, fw_access(address), address, word); }

static unsigned fw_quotient(unsigned top, unsigned bottom) { return top / bottom; }

__attribute__((cold, noinline)) static void fw_overflowed(int64_t value, const char *place) {
    if (account->checked) account->place = place, account->result = value, longjmp(out_of_step, 1);
}

static inline int fw_narrow(int64_t value, const char *place) {
    if (value != (int)value) fw_overflowed(value, place);
    return (int)value;
}

static inline int64_t fw_wide_square(int64_t a) { return a * a; }
static inline int64_t fw_wide_shift(int64_t a, unsigned bits) { return a * ((int64_t)1 << (bits < 32 ? bits : 32)); }

#include "firmware.c"

/* Step until this time has come, or an interrupt that is `heard`.
 *
 * If the steps are `checked`, a result that does not fit in 32 bits ends one where it stands, as an
 * exception would. If not, it wraps as it does on the Pico. */
void core_steps(Core *c, void *memory, int64_t until_ps, int heard, Steps *steps) {
    stepping = c, account = steps;
    if (steps->checked && setjmp(out_of_step)) return;
    while (c->now_ps < until_ps && !(heard && pending_irqs(c))) fw_Core_step(memory);
}
