/* What lies between the Pico's pins and the plant: gate lines, logic inputs and comparators. */

#define NEVER INT64_MAX
#define ON_BOARD (3u << 24) /* two pins that go nowhere, and read back what PIO1 drives */
enum { FUNCTION_PWM = 4, FUNCTION_SIO = 5, FUNCTION_PIO0 = 6, FUNCTION_PIO1 = 7, FUNCTION_NONE = 31 };

static void pio_wake(Core *c, int64_t ps, uint32_t changed_pins);

static void set_inputs(Core *c, uint32_t levels, int64_t ps) {
    uint32_t changed = levels ^ c->inputs;
    if (!changed) return;
    c->rose |= levels & ~c->inputs;
    c->fell |= ~levels & c->inputs;
    if (ps > c->inputs_ps) c->inputs_before = c->inputs;
    c->inputs = levels;
    c->inputs_ps = ps;
    pio_wake(c, ps, changed);
}

static uint32_t with_pin(uint32_t levels, int pin, int level) {
    uint32_t bit = 1ull << (pin & 63); /* none for a pin of -1 */
    return level ? levels | bit : levels & ~bit;
}

/* What the Pico drives. A pin that it does not drive is pulled low. */
int core_pin_output(const Core *c, int pin) {
    int function = pin < 0 ? FUNCTION_NONE : c->function[pin];
    if (pin >= 0 && c->forced[pin] & 2) return c->forced[pin] & 1;
    if (function == FUNCTION_SIO) return c->sio_out >> pin & 1;
    if (function != FUNCTION_PIO0 && function != FUNCTION_PIO1) return 0;
    const Pio *pio = &c->pio[function - FUNCTION_PIO0];
    return (pio->out & pio->dirs) >> pin & 1;
}

/* The lamp whose sense networks the multiplexers pass to the ADC */
static int selected_lamp(const Core *c) {
    int lamp = 0;
    for (int i = 0; c->mux_pin >= 0 && 1 << i < c->plant.lamps; i++) lamp |= core_pin_output(c, c->mux_pin + i) << i;
    return lamp;
}

static int pulled_up(const Core *c, int pin) { return pin >= 0 && c->pads[pin] & 8; }

static double supply_v(const Core *c, int64_t ps) {
    if (c->plant_ps >= c->vin_to_ps) return c->plant.vin_v;
    double done = lesser(1, (double)(ps - c->vin_from_ps) / (c->vin_to_ps - c->vin_from_ps));
    return c->vin_from_v + (c->vin_to_v - c->vin_from_v) * done;
}

static void advance_plant(Core *c, int64_t until_ps);

#include "comparators.c"
#include "drivers.c"

INLINE void step_until(Core *c, int lamps, int plain, int64_t until_ps) {
    do {
        int64_t step = plant_step_limit_ps(&c->plant, lamps, plain);
        if (c->plant_ps >= c->log.trace_from_ps && c->plant_ps < c->log.trace_until_ps && step > 200000)
            step = 200000;
        if (step > until_ps - c->plant_ps) step = until_ps - c->plant_ps;
        if (step > c->log.due_ps - c->plant_ps) step = c->log.due_ps - c->plant_ps;
        c->plant.vin_v = supply_v(c, c->plant_ps + step);
        plant_step(&c->plant, lamps, plain, step * 1e-12);
        c->plant_ps += step;
        log_step(c);
    } while (c->plant_ps < until_ps);
    if (c->comparators.next_ps - c->plant_ps < NEAR_PS) compare_lamps(c, lamps, plain);
}

INLINE void advance_lamps(Core *c, int lamps, int64_t until_ps) {
    if (is_plain(&c->plant, lamps)) step_until(c, lamps, 1, until_ps); else step_until(c, lamps, 0, until_ps);
}

/* The usual numbers of lamps get code of their own, which is free of loops. */
static void advance_unswitched(Core *c, int64_t until_ps) {
    if (c->plant_ps >= until_ps) return;
    if (c->plant.lamps == 1) advance_lamps(c, 1, until_ps);
    else if (c->plant.lamps == 2) advance_lamps(c, 2, until_ps);
    else advance_lamps(c, c->plant.lamps, until_ps);
}

/* Bring the plant up to a time. */
static void advance_plant(Core *c, int64_t until_ps) {
    while (c->drivers.next_ps <= until_ps) advance_unswitched(c, c->drivers.next_ps), drivers_switch(c);
    advance_unswitched(c, until_ps);
}

void core_set_input(Core *c, int pin, int level) {
    c->wired = with_pin(c->wired, pin, 1);
    set_inputs(c, with_pin(c->inputs, pin, level), c->now_ps);
}

/* A pin that nothing drives follows its pull-up. */
static void pad_write(Core *c, int pin, uint32_t v) {
    c->pads[pin] = v;
    if (!(c->wired >> pin & 1)) set_inputs(c, with_pin(c->inputs, pin, pulled_up(c, pin)), c->now_ps);
    compare(c);
}

/* Start the ramp, with the supply of its middle. One that cannot get there tries again soon. */
static void ramp_start(Core *c) {
    Ramp *r = &c->ramp;
    double seconds = 0;
    for (int pass = 0; pass < 1 + (c->plant_ps < c->vin_to_ps || c->plant.supply.ripple_peak_v); pass++) {
        int64_t ps = c->now_ps + (int64_t)(seconds * 0.5e12);
        double v = supply_v(c, ps) + supply_error_v(&c->plant.supply, (ps - c->plant_ps) * 1e-12);
        seconds = v > 1.2 * r->threshold_v ? -r->rc_s * log(1 - r->threshold_v / v) : 0;
    }
    r->will_cross = seconds > 0;
    r->next_ps = c->now_ps + (r->will_cross ? (int64_t)(seconds * 1e12) : 5000000);
}

static void ramp_edge(Core *c) {
    c->ramp.next_ps = NEVER;
    if (c->ramp.will_cross) core_set_input(c, c->ramp.pin, 1); else ramp_start(c);
}

/* Follow a change in what the Pico drives. */
void core_update_pins(Core *c) {
    int gates = 0, cut = c->comparators.cut_pin;
    for (int i = 0; i < GATES; i++) gates |= core_pin_output(c, c->gate_pin[i]) << i;
    if (gates != c->drivers.pins) drivers_follow(c, gates);
    if (cut >= 0) core_set_input(c, cut, c->comparators.tripped || core_pin_output(c, cut));
    if (c->pio[1].pins & ON_BOARD) set_inputs(c, (c->inputs & ~ON_BOARD) | (c->pio[1].out & c->pio[1].dirs & ON_BOARD), c->now_ps);
    Ramp *r = &c->ramp;
    int emptied = r->pin >= 0 && c->function[r->pin] == FUNCTION_PIO0 && c->pio[0].dirs >> r->pin & 1;
    if (emptied == r->emptied) return;
    r->emptied = emptied, r->next_ps = NEVER, c->stirred = 1;
    if (emptied) core_set_input(c, r->pin, 0); else ramp_start(c);
}

static void wave_edge(Core *c, Wave *w) {
    int level = !(c->inputs >> w->pin & 1);
    set_inputs(c, with_pin(c->inputs, w->pin, level), c->now_ps);
    w->next_ps += level ? w->high_ps : w->period_ps - w->high_ps;
}

/* The self-test reads back GP23 while it is forced, and PWM on GP24 and GP25. */
static void follow_on_board(Core *c) {
    const uint32_t *slice = c->pwm[4];
    if (c->forced[23] & 2) set_inputs(c, with_pin(c->inputs, 23, c->forced[23] & 1), c->now_ps);
    for (int i = 0; i < 2; i++) {
        Wave *w = &c->waves[WAVES - 2 + i];
        int64_t count_ps = c->clock_ps * slice[1] / 16, high = slice[3] >> 16 * i & 0xFFFF;
        int pulsing = c->function[24 + i] == FUNCTION_PWM && slice[0] & 1 && high && high <= slice[4];
        *w = (Wave){24 + i, pulsing * (slice[4] + 1) * count_ps, high * count_ps, c->now_ps};
    }
}
