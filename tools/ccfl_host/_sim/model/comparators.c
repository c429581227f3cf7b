/* The window comparators on OV_SNS and OC_SNS. Every lamp's share the Pico's pins.
 *
 * The plant is not stepped for their sake until the soonest moment at which one could trip. */

#define LEVEL_FILTER_S 220e-6 /* 2.2 kΩ and 100 nF */
#define FINEST_PS 24000
#define COARSEST_PS 4000000
#define NEAR_PS 500000 /* a plant that stops this near to that moment anyway has it worked out anew */

enum { OVER_VOLTAGE = 1, OVER_CURRENT = 2 };

/* The mean of a pin's PWM. Its ripple of 8 mV is left out. */
static double pwm_v(const Core *c, int pin) {
    const uint32_t *slice = c->pwm[pin / 2 % 8];
    if (c->function[pin] != FUNCTION_PWM || !(slice[0] & 1)) return 0;
    return 3.3 * lesser(1, (slice[3] >> 16 * (pin & 1) & 0xFFFF) / (slice[4] + 1.0));
}

INLINE void follow_levels(Core *c) {
    Comparators *k = &c->comparators;
    if (k->kind == COMPARATOR_FIXED) k->level_v[0] = 1.65 + k->fixed_v, k->level_v[1] = 1.65 - k->fixed_v;
    if (k->kind == COMPARATOR_FIXED || c->plant_ps - k->level_ps < COARSEST_PS) return;
    double share = lesser(1, (c->plant_ps - k->level_ps) * (1e-12 / LEVEL_FILTER_S));
    for (int i = 0; i < 2; i++) k->level_v[i] += ((k->level_pin < 0 ? 0 : pwm_v(c, k->level_pin + i)) - k->level_v[i]) * share;
    k->level_ps = c->plant_ps;
}

INLINE Pair at_least(double least, Pair x) { return (Pair){greater(x[0], least), greater(x[1], least)}; }

/* How soon a lamp's voltage could move by the first distance up or the second down, whatever the bridge
 * does. It gets no further than it would at its present speed, with all that the drive exceeds it
 * by across the leakage, and with the plasma dying. That holds for half a period of the ringing,
 * and the quarter of the distance keeps the answer within one. A ballast's current is not relied on. */
INLINE double soonest_s(const Branch *b, int plain, Pair distance_v, double drive_v) {
    Pair side = {1, -1}, ahead_v = side * b->lamp_v, load_a = path_siemens(b, plain, 1, 0) * ahead_v;
    if (EXTRA(b->per_blocking_f || b->rectify)) ahead_v = (Pair){-1, -1} * fabs(b->lamp_v), load_a = (Pair){0};
    Pair amps = at_least(0, side * b->secondary_a - load_a);
    Pair slew = (at_least(1, drive_v - ahead_v) + distance_v / 4) * b->per_leakage_h + fabs(load_a[0]) * b->lamp.per_plasma_s;
    Pair square = amps * amps + 2 * slew * distance_v * b->parallel_f, seconds = ((Pair){sqrt(square[0]), sqrt(square[1])} - amps) / slew;
    return lesser(seconds[0], seconds[1]);
}

/* A switch that turns on may trip a comparator at once, by its spike. */
INLINE void expect_spike(Core *c) {
    Comparators *k = &c->comparators;
    int turns_on = c->plant.edge_spike_v && c->drivers.pins & ~c->drivers.switches;
    if (RARELY(turns_on) && k->next_ps != NEVER && c->drivers.next_ps < k->next_ps) k->next_ps = c->drivers.next_ps;
}

/* Every change reaches the outputs after the delay, however brief its cause. The next one waits for it. */
INLINE void delay_outputs(Comparators *k, int found, int64_t ps) {
    if (ps >= k->outputs_ps) {
        k->outputs = k->found;
        if (found != k->found) k->found = found, k->outputs_ps = ps + k->delay_ps;
    }
    if (ps >= k->outputs_ps) k->outputs = k->found;
    else if (k->outputs_ps < k->next_ps) k->next_ps = k->outputs_ps;
}

INLINE void compare_lamps(Core *c, int lamps, int plain) {
    Comparators *k = &c->comparators;
    const Plant *p = &c->plant;
    int watches_v = k->kind == COMPARATOR_SETTABLE || k->kind == COMPARATOR_FIXED, ov = 0, oc = 0;
    double quiet_s = COARSEST_PS * 1e-12, most_supply_v = greater(p->vin_v, c->vin_to_v) + p->supply.ripple_peak_v + 1;
    double spike_v = pickup_v(p, c->plant_ps), spike_a = spike_v && p->sense_gain[OC_SNS] ? spike_v / p->sense_gain[OC_SNS] : 0;
    if (watches_v) follow_levels(c);
    for (int i = 0; i < lamps; i++) {
        const Branch *b = &p->branch[i];
        double drive_v = b->turns * (most_supply_v + fabs(b->series_v));
        if (k->oc_pin >= 0) {
            oc |= fabs(b->sensed[OC_SNS] + spike_a) > k->oc_a;
            quiet_s = lesser(quiet_s, (k->oc_a - fabs(spike_a) - fabs(b->secondary_a)) / ((drive_v + fabs(b->lamp_v)) * b->per_leakage_h));
        }
        if (!watches_v) continue;
        double v = sense_node_v(p, i, OV_SNS), up = k->level_v[0] - v, down = v - k->level_v[1];
        double per_gain = 1 / p->sense_gain[OV_SNS];
        ov |= up < spike_v || (down < -spike_v && !p->shared);
        /* A spike only decays, so it takes no more of the room than it does now. */
        if (RARELY(spike_v)) up = greater(0, up - greater(0, spike_v)), down = greater(0, down + lesser(0, spike_v));
        /* This lamp's own peak may yet raise the shared input. */
        if (p->shared) up = down = greater(0, (k->level_v[0] - fabs(spike_v)) / 2 + p->sense_gain[OV_SNS] * (p->diode_peak_v - fabs(b->sensed[OV_SNS])));
        if (ov || EXTRA(b->fault) == FAULT_ARC) quiet_s = lesser(quiet_s, 200e-9);
        else if (p->sense_gain[OV_SNS] > 0)
            quiet_s = lesser(quiet_s, soonest_s(b, plain, (Pair){up, down} * per_gain, drive_v));
    }
    int fitted = watches_v || k->oc_pin >= 0 || k->outputs || k->found; /* one that has just died must still let go */
    k->next_ps = fitted ? c->plant_ps + (int64_t)greater(FINEST_PS, quiet_s * 1e12) : NEVER;
    delay_outputs(k, ov * OVER_VOLTAGE | oc * OVER_CURRENT, c->plant_ps);
    expect_spike(c);
    /* Only the circuit with a fixed level has a resistor that outweighs the pin's own pull-up. */
    uint32_t levels = with_pin(c->inputs, k->ov_pin, k->outputs & OVER_VOLTAGE || (k->kind != COMPARATOR_FIXED && pulled_up(c, k->ov_pin)));
    if (fitted) {
        k->tripped = k->outputs != 0;
        levels = with_pin(with_pin(levels, k->oc_pin, k->outputs & OVER_CURRENT), k->cut_pin, k->tripped || core_pin_output(c, k->cut_pin));
    }
    set_inputs(c, levels, c->plant_ps);
}

static void compare(Core *c) { compare_lamps(c, c->plant.lamps, 0); }
