/* The window comparators on OV_SNS and OC_SNS. Every lamp's share the Pico's pins.
 *
 * The plant is not stepped for their sake until the soonest moment at which one could trip. */

#define LEVEL_FILTER_S 220e-6 /* 2.2 kΩ and 100 nF */
#define FINEST_PS 24000
#define COARSEST_PS 4000000

/* The mean of a pin's PWM. Its ripple of 8 mV is left out. */
static double pwm_v(const Core *c, int pin) {
    const uint32_t *slice = c->pwm[pin / 2 % 8];
    if (c->function[pin] != FUNCTION_PWM || !(slice[0] & 1)) return 0;
    return 3.3 * lesser(1, (slice[3] >> 16 * (pin & 1) & 0xFFFF) / (slice[4] + 1.0));
}

static void follow_levels(Core *c) {
    Comparators *k = &c->comparators;
    if (k->kind == COMPARATOR_FIXED) k->level_v[0] = 1.65 + k->fixed_v, k->level_v[1] = 1.65 - k->fixed_v;
    if (k->kind == COMPARATOR_FIXED || c->plant_ps - k->level_ps < COARSEST_PS) return;
    double share = lesser(1, (c->plant_ps - k->level_ps) * (1e-12 / LEVEL_FILTER_S));
    for (int i = 0; i < 2; i++) k->level_v[i] += ((k->level_pin < 0 ? 0 : pwm_v(c, k->level_pin + i)) - k->level_v[i]) * share;
    k->level_ps = c->plant_ps;
}

/* How soon a quantity could cover a distance, at this speed and with at most this acceleration */
static double soonest_s(double distance, double speed, double acceleration) {
    return (sqrt(speed * speed + 2 * acceleration * distance) - speed) / acceleration;
}

static void compare(Core *c) {
    Comparators *k = &c->comparators;
    const Plant *p = &c->plant;
    int watches_v = k->kind == COMPARATOR_SETTABLE || k->kind == COMPARATOR_FIXED, ov = 0, oc = 0;
    double quiet_s = COARSEST_PS * 1e-12;
    if (watches_v) follow_levels(c);
    for (int i = 0; i < p->lamps; i++) {
        const Branch *b = &p->branch[i];
        double slew = (b->turns * (p->vin_v + 1 + fabs(b->series_v)) + fabs(b->lamp_v)) * b->per_leakage_h;
        if (k->oc_pin >= 0) {
            oc |= fabs(b->sensed[OC_SNS]) > k->oc_a;
            quiet_s = lesser(quiet_s, (k->oc_a - fabs(b->secondary_a)) / slew);
        }
        if (!watches_v) continue;
        double v = sense_node_v(p, i, OV_SNS), up = k->level_v[0] - v, down = v - k->level_v[1];
        double per_amp = p->sense_gain[OV_SNS] / b->parallel_f, speed = b->secondary_a * per_amp;
        ov |= up < 0 || (down < 0 && !p->shared);
        /* This lamp's own peak may yet raise the shared input. */
        if (p->shared) up = down = greater(0, k->level_v[0] / 2 + p->sense_gain[OV_SNS] * (p->diode_peak_v - fabs(b->sensed[OV_SNS])));
        if (ov || b->fault == FAULT_ARC) quiet_s = lesser(quiet_s, 200e-9);
        else if (per_amp > 0) quiet_s = lesser(quiet_s, lesser(soonest_s(up, speed, slew * per_amp), soonest_s(down, -speed, slew * per_amp)));
    }
    /* Only the circuit with a fixed level has a resistor that outweighs the pin's own pull-up. */
    uint32_t levels = with_pin(c->inputs, k->ov_pin, ov || (k->kind != COMPARATOR_FIXED && pulled_up(c, k->ov_pin)));
    k->next_ps = watches_v || k->oc_pin >= 0 ? c->plant_ps + (int64_t)greater(FINEST_PS, quiet_s * 1e12) : NEVER;
    if (k->next_ps != NEVER) {
        k->tripped = ov || oc;
        levels = with_pin(with_pin(levels, k->oc_pin, oc), k->cut_pin, k->tripped || core_pin_output(c, k->cut_pin));
    }
    set_inputs(c, levels, c->plant_ps);
}
