/* The gate drivers, between the Pico's pins and the switches.
 *
 * A switch follows its pin after DRIVER_PS, unless the pin has gone back by then, so a shorter pulse
 * vanishes. A pin that the Pico lets go of, as the brake does, falls only through its pull-down, and
 * its switch stays on for `release_ps`. The switches move as the plant catches up with them. */

INLINE void drivers_plan(Core *c) {
    Drivers *d = &c->drivers;
    d->next_ps = d->rose ? d->rose_due_ps : NEVER;
    for (int moving = d->pins ^ d->switches; moving; moving &= moving - 1)
        if (d->due_ps[__builtin_ctz(moving)] < d->next_ps) d->next_ps = d->due_ps[__builtin_ctz(moving)];
}

/* Move the switches that are due. The plant has just reached that time. */
static void drivers_switch(Core *c) {
    Drivers *d = &c->drivers;
    for (int moving = d->pins ^ d->switches; moving; moving &= moving - 1)
        if (d->due_ps[__builtin_ctz(moving)] == d->next_ps) d->switches ^= moving & -moving;
    if (d->rose && d->rose_due_ps == d->next_ps) log_rises(c, d->rose), d->rose = 0;
    plant_set_gates(&c->plant, d->switches, c->plant_ps);
    drivers_plan(c);
}

static int is_let_go(const Core *c, int pin) {
    int function = c->function[pin];
    if (c->forced[pin] & 2 || function == FUNCTION_SIO) return 0;
    return (function != FUNCTION_PIO0 && function != FUNCTION_PIO1) || !(c->pio[function - FUNCTION_PIO0].dirs >> pin & 1);
}

/* The gate pins have just changed. */
static void drivers_follow(Core *c, int pins) {
    Drivers *d = &c->drivers;
    while (d->next_ps <= c->now_ps) advance_plant(c, d->next_ps);
    for (int changed = pins ^ d->pins; changed; changed &= changed - 1) {
        int i = __builtin_ctz(changed);
        d->due_ps[i] = c->now_ps + (is_let_go(c, c->gate_pin[i]) ? d->release_ps : DRIVER_PS);
    }
    if (!d->rose) d->rose_due_ps = c->now_ps + DRIVER_PS;
    d->rose |= pins & ~d->pins;
    d->pins = pins, c->stirred = 1;
    log_pins(c, pins);
    drivers_plan(c);
    expect_spike(c);
}
