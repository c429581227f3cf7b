/* The sense networks, and what a bench adds between them and the ADC. */

#define PICKUP_S 200e-9

/* exp(-lags), to 1e-4, in a tenth of its time */
static double decay_over(double lags) {
    if (lags > 8) return 0;
    double x = lags / 8, x2 = x * x, e = 1 + x + x2 * (1 / 2.0 + x * (1 / 6.0) + x2 * (1 / 24.0));
    e *= e, e *= e;
    return 1 / (e * e);
}

/* Each network is one pole, solved for an input that moves in a straight line. */
static void sense_step(Branch *b, const double in[CHANNELS], double lag, double decay) {
    for (int i = 0; i < CHANNELS; i++) {
        double before = b->sense_in[i];
        b->sensed[i] = in[i] * (1 - lag) + (before * lag + (b->sensed[i] - before) * decay);
        b->sense_in[i] = in[i];
    }
}

/* The networks' high-passes, by the trapezoidal rule. That of OV_SNS is quick enough to shift its phase.
 * Those of the currents matter only with a lamp that rectifies. */
INLINE void block_dc(const Plant *p, Branch *b, double in[CHANNELS], int has_dc, double h) {
    for (int i = 0; i < (has_dc ? CHANNELS : 1); i++) {
        double share = h / 2 * p->per_coupling_s[i], dc = b->sense_dc[i] + share * b->sense_in[i];
        in[i] = (in[i] - dc) * (1 - share);
        b->sense_dc[i] = p->per_coupling_s[i] ? dc + share * in[i] : 0;
    }
}

/* Shared sensing. Each lamp's divider charges one capacitor through a diode, so that it holds the
 * highest peak. Each return feeds its positive half cycles through a diode into one resistor, whose
 * voltage an RC filter averages. */
static void rectify_step(Plant *p, double h) {
    double volts = p->rectified[OV_SNS] * decay_over(h * p->per_filter_s[OV_SNS]), amps = 0;
    for (const Branch *b = p->branch; b < p->branch + p->lamps; b++)
        volts = greater(volts, b->sensed[OV_SNS] - p->diode_peak_v), amps += greater(0, b->sensed[ISNS]);
    amps *= TURN / 2 / p->lamps;
    p->rectified[OV_SNS] = volts;
    p->rectified[ISNS] = amps + (p->rectified[ISNS] - amps) * decay_over(h * p->per_filter_s[ISNS]);
}

/* The output of the network that a channel is wired to: before the multiplexer, so with no pick-up */
static double sense_node_v(const Plant *p, int lamp, int channel) {
    int source = p->sense_source[channel];
    if (p->shared) return source == OC_SNS ? 0 : 2 * p->sense_gain[source] * p->rectified[source];
    return 1.65 + p->branch[lamp].bias_v + p->sense_gain[source] * p->branch[lamp].sensed[source];
}

static double pickup_v(const Plant *p, int64_t ps) {
    return p->pickup_v ? p->pickup_v * exp((p->pickup_ps - ps) * (1e-12 / PICKUP_S)) : 0;
}

static double sense_pin_v(const Plant *p, int lamp, int channel, int64_t ps) {
    if (p->stuck_v[channel] >= 0) return p->stuck_v[channel];
    return (lamp < p->lamps ? sense_node_v(p, lamp, channel) : 0) + pickup_v(p, ps);
}

/* Each switch that turns on throws a spike, with the sign of what it does to the bridge's voltage. */
static void plant_set_gates(Plant *p, int gates, int64_t ps) {
    int on = gates & ~p->gates & ~p->dead_gates;
    p->gates = gates, p->still = 0;
    if (!on || p->edge_spike_v == 0) return;
    int sign = !!(on & A_HI) + !!(on & B_LO) - !!(on & A_LO) - !!(on & B_HI);
    p->pickup_v = pickup_v(p, ps) + (p->push_pull ? -sign : sign) * p->edge_spike_v;
    p->pickup_ps = ps;
}
