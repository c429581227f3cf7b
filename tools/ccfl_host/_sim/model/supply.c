/* The supply: a source with ripple, behind a resistance, with the bulk capacitor at the bridge. */

#define TURN 6.283185307179586

/* What ripple and the source's resistance add to vin_v at the bridge, a short while from now */
static double supply_error_v(const Supply *s, double ahead_s) {
    return (s->ripple_peak_v ? s->ripple_peak_v * sin(TURN * (s->ripple_turns + s->ripple_hz * ahead_s)) : 0) - s->drop_v;
}

/* The bridge's mean supply over the next step, in which it draws amps + siemens * that supply. */
static double supply_begin(Supply *s, double vin_v, double amps, double siemens, double h) {
    double source_v = vin_v + supply_error_v(s, h / 2) + s->drop_v;
    if (s->source_ohm == 0) return s->drop_v = s->source_v = 0, greater(0, source_v);
    double lags = h / greater(s->source_ohm * s->bulk_f, 1e-12);
    s->decay = exp(-lags);
    if (s->source_v) s->drop_v += source_v - s->source_v; /* the capacitor does not follow the source at once */
    s->source_v = source_v;
    double kept = (1 - s->decay) / lags, ohm = s->source_ohm * (1 - kept);
    return greater(0, (source_v - s->drop_v * kept - ohm * amps) / (1 + ohm * siemens));
}

/* `amps` is what the bridge did draw. */
static void supply_end(Supply *s, double amps, double h) {
    s->drop_v += (s->source_ohm * amps - s->drop_v) * (1 - s->decay);
    s->ripple_turns += s->ripple_hz * h;
    if (s->ripple_turns >= 1) s->ripple_turns -= 1;
}
