/* The power stage. A full bridge, or a push-pull pair on a centre tap, drives one branch for each
 * lamp: series capacitor, transformer, parallel capacitor, lamp and three sense networks. Over one
 * step a branch is linear with a constant input, and the step sums the series of its matrix
 * exponential until the terms vanish. */

#define SHORT_OHM 2000.0
#define SPARK_GAP_V 330.0 /* the least that breaks down air */
#define SPIKE_S 1.5e-6
#define STIFF_S 60e-9 /* a load that drains the parallel capacitor faster than this hides it */

/* A push-pull switch puts the supply across its half of the primary, as a bridge's diagonal does.
 * With both off, each body diode clamps the other half, as those of an open bridge would. */
static int bridge_gates(const Plant *p) {
    int gates = p->gates & ~p->dead_gates;
    if (!p->push_pull) return gates;
    return gates == A_LO ? A_HI | B_LO : gates == B_LO ? B_HI | A_LO : 0;
}

static int leg_is_open(int gates) { return !(gates & (A_HI | A_LO)) || !(gates & (B_HI | B_LO)); }

/* The current through the bridge, and how it moves: d(amps)/dt = per_henry * volts - back. */
typedef struct { double amps, per_henry, back; } Primary;

static Primary primary(const Plant *p) {
    Primary sum = {0};
    for (const Branch *b = p->branch; b < p->branch + p->lamps; b++) {
        double per_henry = b->per_magnetizing_h + b->turns * b->turns * b->per_leakage_h;
        sum.amps += b->magnetizing_a + b->turns * b->secondary_a;
        sum.per_henry += per_henry;
        sum.back += per_henry * b->series_v + b->turns * (b->lamp_v + b->winding_ohm * b->secondary_a) * b->per_leakage_h;
    }
    return sum;
}

/* The mean voltage across the bridge over the next step. An open leg swings as the primary
 * current charges its switches' capacitance, until a body diode catches it at a rail. */
static double bridge_step(Plant *p, double h) {
    int g = bridge_gates(p);
    double drop = p->push_pull ? p->diode_v / 2 : p->diode_v;
    double top = p->vin_v + drop, bottom = -drop, before = p->bridge_v;
    double a_least = g & A_HI ? p->vin_v : g & A_LO ? 0 : bottom;
    double b_least = g & B_HI ? p->vin_v : g & B_LO ? 0 : bottom;
    if (!leg_is_open(g)) return p->clamped = 0, p->bridge_v = a_least - b_least;
    double a_most = g & (A_HI | A_LO) ? a_least : top;
    double b_most = g & (B_HI | B_LO) ? b_least : top;
    Primary coil = primary(p);
    double node = p->lamps * p->leg_f / h, loss = p->lamps * p->snubber_siemens;
    double free = (node * before - coil.amps + h * coil.back) / (node + loss + h * coil.per_henry);
    double after = p->bridge_v = lesser(greater(free, a_least - b_most), a_most - b_least);
    p->clamped = after != free;
    double swinging = p->clamped ? lesser(1, node * fabs(after - before) / (fabs(coil.amps) + 1e-9)) : 0;
    return after + (before - after) * swinging / 2;
}

/* The conductance between the lamp's terminals. */
static double path_siemens(const Branch *b, double ahead_s) {
    if (b->fault == FAULT_OPEN) return 0;
    double g = b->load_siemens > 0 ? b->load_siemens : lamp_siemens(&b->lamp, ahead_s);
    return b->fault == FAULT_SHORT ? g + 1 / SHORT_OHM : g;
}

static void tank_step(const Plant *p, Branch *b, double drive, double shunt, double h) {
    int stiff = b->parallel_f < shunt * STIFF_S;
    double n = b->turns, bridge_ohm = (p->push_pull ? 1 : 2) * p->switch_ohm;
    double ohm = stiff ? b->winding_ohm + 1 / shunt : b->winding_ohm;
    double k_series = p->push_pull ? 0 : h * b->per_series_f, k_magnetizing = h * b->per_magnetizing_h;
    double k_leakage = h * b->per_leakage_h, k_parallel = stiff ? 0 : h * b->per_parallel_f;
    /* The terms are kept without their factorials, and the sums out of memory. */
    double vs = b->series_v, im = b->magnetizing_a, is = b->secondary_a, v = stiff ? 0 : b->lamp_v;
    double series_v = vs, magnetizing_a = im, secondary_a = is, lamp_v = v, weight = 1;
    for (int order = 1; order < 60; order++) {
        double ip = im + n * is, vp = (drive - vs) - bridge_ohm * ip, dv = k_parallel * (is - shunt * v);
        is = k_leakage * n * vp - k_leakage * (ohm * is + v);
        im = k_magnetizing * vp;
        vs = k_series * ip;
        v = dv;
        drive = 0;
        weight /= order;
        series_v += weight * vs, magnetizing_a += weight * im, secondary_a += weight * is, lamp_v += weight * v;
        if (weight * (fabs(v) + 1e5 * fabs(is) + 1e2 * fabs(vs) + 1e3 * fabs(im)) < 1e-2) break;
    }
    b->series_v = series_v, b->magnetizing_a = magnetizing_a, b->secondary_a = secondary_a, b->lamp_v = lamp_v;
    if (stiff) b->lamp_v = b->secondary_a / shunt;
}

/* A loose contact sparks once in each half cycle, and throws a spike into the divider. */
static void arc_step(Plant *p, Branch *b, double h) {
    if (b->spike_v != 0) b->spike_v = fabs(b->spike_v) < 1 ? 0 : b->spike_v * exp(-h / SPIKE_S);
    int side = b->lamp_v > 0 ? 1 : -1;
    if (b->fault != FAULT_ARC || side == b->sparked || fabs(b->lamp_v) < SPARK_GAP_V) return;
    b->sparked = side;
    b->spike_v = side * p->arc_v;
    p->arcs++;
}

/* Each network is one pole, solved for an input that moves in a straight line. */
static void sense_step(Branch *b, const double in[CHANNELS], double lag, double decay) {
    for (int i = 0; i < CHANNELS; i++) {
        double before = b->sense_in[i];
        b->sensed[i] = in[i] - (in[i] - before) * lag + (b->sensed[i] - before) * decay;
        b->sense_in[i] = in[i];
    }
}

static double sense_pin_v(const Plant *p, int lamp, int channel) {
    if (p->stuck_v[channel] >= 0) return p->stuck_v[channel];
    int source = p->sense_source[channel];
    return lamp < p->lamps ? 1.65 + p->sense_gain[source] * p->branch[lamp].sensed[source] : 0;
}

static void branch_step(Plant *p, Branch *b, double drive, double h, double sense_lag, double sense_decay) {
    double path = path_siemens(b, h / 2), shunt = b->fault == FAULT_HIGH_TO_GROUND ? 1.0 : path;
    int stiff = b->parallel_f < shunt * STIFF_S;
    double v0 = stiff ? b->secondary_a / shunt : b->lamp_v;
    double slope0 = stiff ? 0 : (b->secondary_a - shunt * v0) * b->per_parallel_f;
    tank_step(p, b, b->fault == FAULT_NO_TRANSFORMER ? 0 : drive, shunt, h);
    double v1 = b->lamp_v, slope1 = stiff ? 0 : (b->secondary_a - shunt * v1) * b->per_parallel_f;

    /* With both end slopes known, the mean square is good to the fourth order in h. */
    double v2 = greater(0, (v0 * v0 + v1 * v1) / 2 + h * (v0 * slope0 - v1 * slope1) * (1 / 6.0));
    if (stiff) v2 = (v0 * v0 + v0 * v1 + v1 * v1) / 3;
    double peak = fabs(v1);
    if (slope0 * slope1 < 0) { /* a crest within the step: take it from the cubic through both ends */
        double t = slope0 / (slope0 - slope1), u = 1 - t;
        peak = greater(peak, fabs(v0 + (v1 - v0) * t * t * (3 - 2 * t) + h * t * u * (u * slope0 - t * slope1)));
    }
    b->amps2 += path * path * v2 * h, b->volts2 += v2 * h;
    if (path * peak > b->peak_a) b->peak_a = path * peak;
    if (peak > b->peak_v) b->peak_v = peak;

    if (b->load_siemens == 0) lamp_step(&b->lamp, b->fault == FAULT_OPEN ? 0 : v2, h);
    /* The current at the terminals: that of a short too, as a probe on the lead would show. */
    b->lamp_a = path_siemens(b, 0) * v1;
    arc_step(p, b, h);
    double returned = b->fault == FAULT_LOW_TO_GROUND ? 0 : b->lamp_a + b->stray_f * slope1;
    sense_step(b, (double[]){v1 + b->spike_v, returned, b->secondary_a}, sense_lag, sense_decay);
}

static void plant_step(Plant *p, double h) {
    double drive = bridge_step(p, h), lags = h / p->sense_s, decay = lags > 8 ? 0 : exp(-lags);
    for (int i = 0; i < p->lamps; i++) branch_step(p, &p->branch[i], drive, h, (1 - decay) / lags, decay);
}

/* The longest step that follows the plasma, a spike or a diode's turn-off closely enough. */
static int64_t plant_step_limit_ps(const Plant *p) {
    int64_t limit = 1000000;
    int busy = 0;
    for (const Branch *b = p->branch; b < p->branch + p->lamps; b++) {
        double shunt = path_siemens(b, 0);
        busy |= fabs(b->lamp_v) + 1e5 * fabs(b->secondary_a) + 1e3 * fabs(b->magnetizing_a) > 1;
        if (b->fault == FAULT_ARC || (shunt * 500e-9 > b->parallel_f && shunt * STIFF_S < b->parallel_f))
            limit = 200000;
    }
    if (!busy || !leg_is_open(bridge_gates(p))) return limit;
    Primary coil = primary(p);
    if (!p->push_pull && !p->clamped) return fabs(coil.amps) < 0.25 * p->lamps ? 56000 : 168000;
    /* While a diode conducts, go straight to where it turns off. */
    double slew = coil.per_henry * p->bridge_v - coil.back, least = p->push_pull ? 100000 : 56000;
    double ps = !p->clamped ? 250000 : coil.amps * slew < 0 ? -1e12 * coil.amps / slew : limit;
    return ps < least ? least : ps < limit ? (int64_t)ps : limit;
}
