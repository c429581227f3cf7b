/* The tanks: series capacitor, transformer, parallel capacitor and load. Over one step each is
 * linear with a constant input, and the step sums the series of its matrix exponential until the
 * terms vanish. Most of a run's time goes here, so two lamps' tanks are stepped at once. */

#define SATURATED 20.0 /* past the knee, the magnetizing current rises this many times faster */
#define LEAST_TERM_V 1e-3
#define LEAST_TERM_SHARE 2e-6

#define BOTH(field) ((Pair){a->field, b->field})

typedef struct {
    Pair series_v, magnetizing_a, secondary_a, node_v, blocking_v;
    Pair turns, per_series_f, per_magnetizing_h, per_leakage_h, per_node_f, per_blocking_f;
    Pair ohm, shunt;       /* in series with the leakage, and across the node */
    Pair stiff_ohm;        /* a load that hides the node's capacitor; it is part of `ohm` */
    Pair steeper, extra_a; /* the core takes steeper * magnetizing_a + extra_a */
    Pair per_henry;        /* as the bridge sees it */
    Pair coupled;          /* 0 with no transformer */
    Pair coulombs;         /* through the primary, in the last step */
    double switch_ohm, rate2; /* the second: a bound on how fast anything moves, squared */
    int ballasted, joined, halves; /* with an odd number of lamps, a spare half is all zeros */
    Seen node, terminal; /* the second only with a ballast */
} Tanks;

/* The current through the bridge, and how it moves: d(amps)/dt = per_henry * volts - back. */
typedef struct { double amps, per_henry, back, back_per_s; } Primary;

static int is_stiff(const Branch *b) { return b->node_f < b->shunt * STIFF_S; }

static double larger(Pair x) { return greater(x[0], x[1]); }

/* Share out a parallel pair's winding current, so that its two terminals move together. */
INLINE Pair join(const Tanks *t, Pair amps, Pair node_v) {
    Pair per_f = t->per_node_f + t->per_blocking_f, slope = per_f * amps - t->per_node_f * t->shunt * node_v;
    double across = (slope[1] - slope[0]) / (per_f[0] + per_f[1]);
    return amps + (Pair){across, -across};
}

INLINE void tanks_load(Tanks *t, const Plant *p, const Branch *a, int halves, int plain) {
    static const Branch spare;
    const Branch *b = (t->halves = halves) == 2 ? a + 1 : &spare;
    t->series_v = BOTH(series_v), t->magnetizing_a = BOTH(magnetizing_a), t->secondary_a = BOTH(secondary_a);
    t->blocking_v = plain ? (Pair){0} : BOTH(blocking_v), t->node_v = BOTH(lamp_v) - t->blocking_v;
    t->turns = BOTH(turns), t->per_series_f = p->push_pull ? (Pair){0} : BOTH(per_series_f);
    t->per_magnetizing_h = BOTH(per_magnetizing_h), t->per_leakage_h = BOTH(per_leakage_h);
    t->per_node_f = BOTH(per_node_f), t->per_blocking_f = plain ? (Pair){0} : BOTH(per_blocking_f);
    t->ohm = BOTH(winding_ohm), t->shunt = BOTH(shunt);
    t->steeper = t->coupled = (Pair){1, 1}, t->extra_a = t->stiff_ohm = (Pair){0};
    for (int i = 0; i < EXTRA(halves); i++) {
        const Branch *one = i ? b : a;
        if (is_stiff(one)) t->ohm[i] += t->stiff_ohm[i] = 1 / one->shunt, t->per_node_f[i] = t->node_v[i] = 0;
        if (one->fault == FAULT_NO_TRANSFORMER) t->coupled[i] = 0;
        if (one->knee_a && fabs(one->magnetizing_a) > one->knee_a)
            t->steeper[i] = SATURATED, t->extra_a[i] = -copysign((SATURATED - 1) * one->knee_a, one->magnetizing_a);
    }
    t->ballasted = EXTRA(a->per_blocking_f || b->per_blocking_f), t->node = t->terminal = (Seen){0};
    if ((t->joined = halves == 2 && EXTRA(p->pairs) == PAIRS_PARALLEL)) { /* a short has moved charge from one to the other */
        Pair volts = t->node_v + t->blocking_v, per_f = t->per_node_f + t->per_blocking_f;
        Pair coulombs = (Pair){1, -1} * ((volts[1] - volts[0]) / (per_f[0] + per_f[1]));
        t->node_v += coulombs * t->per_node_f, t->blocking_v += coulombs * t->per_blocking_f;
        t->secondary_a = join(t, t->secondary_a, t->node_v);
    }
    t->switch_ohm = (rests_open(p) ? 1 : 2) * p->switch_ohm;
    t->per_henry = t->steeper * t->per_magnetizing_h + t->turns * t->turns * t->per_leakage_h;
    Pair ring2 = t->per_leakage_h * (t->per_node_f + t->per_blocking_f) + t->per_henry * t->per_series_f;
    Pair loss = t->ohm * t->per_leakage_h + t->switch_ohm * t->per_henry;
    double damping = larger(t->shunt * t->per_node_f + loss);
    t->rate2 = greater(larger(ring2), damping * damping);
}

INLINE void tanks_store(const Tanks *t, int i, Branch *b) {
    b->series_v = t->series_v[i], b->magnetizing_a = t->magnetizing_a[i], b->secondary_a = t->secondary_a[i];
    b->blocking_v = t->blocking_v[i];
    b->peak_magnetizing_a = greater(b->peak_magnetizing_a, fabs(b->magnetizing_a));
    b->lamp_v = b->blocking_v + t->node_v[i] + t->stiff_ohm[i] * b->secondary_a;
}

INLINE Primary primary(const Tanks *tanks, int count) {
    Pair amps = {0}, per_henry = {0}, back = {0}, back_per_s = {0};
    for (const Tanks *t = tanks; t < tanks + count; t++) {
        Pair secondary_v = t->node_v + t->blocking_v + t->ohm * t->secondary_a;
        amps += t->steeper * t->magnetizing_a + t->extra_a + t->turns * t->secondary_a;
        per_henry += t->per_henry;
        back += t->per_henry * t->series_v + t->turns * t->per_leakage_h * secondary_v;
        back_per_s += t->turns * t->per_leakage_h
                      * (t->per_node_f * (t->secondary_a - t->shunt * t->node_v) + t->per_blocking_f * t->secondary_a);
    }
    return (Primary){amps[0] + amps[1], per_henry[0] + per_henry[1], back[0] + back[1], back_per_s[0] + back_per_s[1]};
}

INLINE double primary_a(const Tanks *tanks, int count) {
    Pair amps = {0};
    for (const Tanks *t = tanks; t < tanks + count; t++)
        amps += t->coupled * (t->steeper * t->magnetizing_a + t->extra_a + t->turns * t->secondary_a);
    return amps[0] + amps[1];
}

/* How much is in a tank, as volts at the lamp */
static double tank_size_v(const Branch *b) { return fabs(b->lamp_v) + 1e5 * fabs(b->secondary_a) + 1e3 * fabs(b->magnetizing_a); }

/* `size_v` is a bound on the tanks' size and their drive. It tells when the terms have vanished. */
INLINE void tanks_move(Tanks *t, double drive_v, double size_v, double h) {
    Pair vs = t->series_v, im = t->magnetizing_a, is = t->secondary_a, v = t->node_v, w = t->blocking_v;
    Pair core_a = t->steeper * im + t->extra_a, source_v = t->coupled * drive_v - (vs + t->switch_ohm * core_a);
    Pair per_volt = t->turns * t->per_leakage_h, per_amp = t->switch_ohm * t->turns;
    Pair loss = t->per_leakage_h * t->ohm + per_volt * per_amp;
    double weight = h, reach2 = t->rate2 * (h * h), term_v2 = size_v * size_v * reach2, least_v = LEAST_TERM_V + LEAST_TERM_SHARE * size_v;
    t->coulombs = (Pair){0};
#pragma unroll
    for (int order = 2; order < 32; order++) { /* each turn takes the next derivative */
        Pair dv = t->per_node_f * (is - t->shunt * v), dw = t->per_blocking_f * is;
        t->coulombs += weight * (core_a + t->turns * is);
        im = t->per_magnetizing_h * (source_v - per_amp * is), vs = t->per_series_f * (core_a + t->turns * is);
        is = per_volt * source_v - t->per_leakage_h * (v + w) - loss * is, v = dv, w = dw;
        if (t->joined) is = join(t, is, v);
        t->magnetizing_a += weight * im, t->secondary_a += weight * is;
        t->node_v += weight * v, t->blocking_v += weight * w;
        double per_order = 1.0 / order;
        if ((term_v2 *= reach2 * (per_order * per_order)) < least_v * least_v) break;
        weight *= h * per_order;
        core_a = t->steeper * im, source_v = -vs - t->switch_ohm * core_a;
    }
    t->series_v += t->per_series_f * t->coulombs;
}

INLINE void tanks_step(Tanks *t, double drive_v, double size_v, double h) {
    Pair v0 = t->node_v, is0 = t->secondary_a, w0 = t->blocking_v;
    tanks_move(t, drive_v, size_v, h);
    Pair v1 = t->node_v, is1 = t->secondary_a, stiff_slope = t->stiff_ohm * (is1 - is0) * (1 / h);
    Span a = {v0 + t->stiff_ohm * is0, t->per_node_f * (is0 - t->shunt * v0) + stiff_slope,
              v1 + t->stiff_ohm * is1, t->per_node_f * (is1 - t->shunt * v1) + stiff_slope};
    see(&t->node, a, h);
    if (!t->ballasted) return;
    see(&t->terminal, (Span){a.v0 + w0, a.slope0 + t->per_blocking_f * is0, a.v1 + t->blocking_v, a.slope1 + t->per_blocking_f * is1}, h);
}
