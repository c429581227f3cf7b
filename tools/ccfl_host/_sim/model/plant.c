/* The power stage. A full bridge, or a push-pull pair on a centre tap, drives one branch for each
 * lamp: series capacitor, transformer, parallel capacitor, lamp and three sense networks. Over one
 * step a branch is linear with a constant input, and the step sums the series of its matrix
 * exponential until the terms vanish. */

#define SHORT_OHM 2000.0
#define SPARK_GAP_V 330.0 /* the least that breaks down air */
#define SPIKE_S 1.5e-6
#define STIFF_S 60e-9 /* a load that drains the parallel capacitor faster than this hides it */
#define SATURATED 20.0 /* past the knee, the magnetizing current rises this many times faster */

#include "supply.c"
#include "sense.c"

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

/* `magnetizing_a` stands for the flux. This is the current that a saturated core takes on top. */
static double saturation_a(const Branch *b) {
    double past = fabs(b->magnetizing_a) - b->knee_a;
    return b->knee_a == 0 || past <= 0 ? 0 : copysign((SATURATED - 1) * past, b->magnetizing_a);
}

static Primary primary(const Plant *p) {
    Primary sum = {0};
    for (const Branch *b = p->branch; b < p->branch + p->lamps; b++) {
        double extra_a = saturation_a(b);
        double per_henry = (extra_a ? SATURATED : 1) * b->per_magnetizing_h + b->turns * b->turns * b->per_leakage_h;
        sum.amps += b->magnetizing_a + extra_a + b->turns * b->secondary_a;
        sum.per_henry += per_henry;
        sum.back += per_henry * b->series_v + b->turns * (b->lamp_v + b->winding_ohm * b->secondary_a) * b->per_leakage_h;
    }
    return sum;
}

/* The mean voltage across the bridge over the next step. An open leg swings as the primary
 * current charges its switches' capacitance, until a body diode catches it at a rail. */
static double bridge_step(Plant *p, double rail_v, double h) {
    int g = bridge_gates(p);
    double drop = p->push_pull ? p->diode_v / 2 : p->diode_v;
    double top = rail_v + drop, bottom = -drop, before = p->bridge_v;
    double a_least = g & A_HI ? rail_v : g & A_LO ? 0 : bottom;
    double b_least = g & B_HI ? rail_v : g & B_LO ? 0 : bottom;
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

/* The conductance between the lamp's terminals. `ease` is 1 unless the lamp rectifies. */
static double path_siemens(const Branch *b, double ease, double ahead_s) {
    if (b->fault == FAULT_OPEN) return 0;
    double g = ease * (b->load_siemens > 0 ? b->load_siemens : lamp_siemens(&b->lamp, ahead_s));
    return b->fault == FAULT_SHORT ? g + 1 / SHORT_OHM : g;
}

static void tank_step(const Plant *p, Branch *b, double drive, double shunt, double h) {
    int stiff = b->node_f < shunt * STIFF_S;
    double n = b->turns, bridge_ohm = (p->push_pull ? 1 : 2) * p->switch_ohm;
    double ohm = stiff ? b->winding_ohm + 1 / shunt : b->winding_ohm;
    double k_series = p->push_pull ? 0 : h * b->per_series_f, k_magnetizing = h * b->per_magnetizing_h;
    double k_leakage = h * b->per_leakage_h, k_parallel = stiff ? 0 : h * b->per_node_f, k_blocking = h * b->per_blocking_f;
    double extra_a = saturation_a(b), steeper = extra_a ? SATURATED - 1 : 0;
    /* The terms are kept without their factorials, and the sums out of memory. */
    double vs = b->series_v, im = b->magnetizing_a, is = b->secondary_a, w = b->blocking_v, v = stiff ? 0 : b->lamp_v - w;
    double series_v = vs, magnetizing_a = im, secondary_a = is, blocking_v = w, node_v = v, weight = 1;
    for (int order = 1; order < 60; order++) {
        double ip = im + extra_a + n * is, vp = (drive - vs) - bridge_ohm * ip, dv = k_parallel * (is - shunt * v);
        double dw = k_blocking * is;
        is = k_leakage * n * vp - k_leakage * (ohm * is + v + w);
        im = k_magnetizing * vp, extra_a = steeper * im;
        vs = k_series * ip;
        v = dv, w = dw;
        drive = 0;
        weight /= order;
        series_v += weight * vs, magnetizing_a += weight * im, secondary_a += weight * is;
        node_v += weight * v, blocking_v += weight * w;
        if (weight * (fabs(v) + 1e5 * fabs(is) + 1e2 * fabs(vs) + 1e3 * fabs(im)) < 1e-2) break;
    }
    b->series_v = series_v, b->magnetizing_a = magnetizing_a, b->secondary_a = secondary_a, b->blocking_v = blocking_v;
    b->lamp_v = blocking_v + (stiff ? secondary_a / shunt : node_v);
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

/* A voltage over one step: its value and its slope at both ends */
typedef struct { double v0, slope0, v1, slope1; } Span;

/* With both end slopes known, this is good to the fourth order in h. */
static double mean_square(Span a, double h) {
    return greater(0, (a.v0 * a.v0 + a.v1 * a.v1) / 2 + h * (a.v0 * a.slope0 - a.v1 * a.slope1) * (1 / 6.0));
}

/* A crest within the step is taken from the cubic through both ends. */
static double crest(Span a, double h) {
    if (a.slope0 * a.slope1 >= 0) return fabs(a.v1);
    double t = a.slope0 / (a.slope0 - a.slope1), u = 1 - t;
    return greater(fabs(a.v1), fabs(a.v0 + (a.v1 - a.v0) * t * t * (3 - 2 * t) + h * t * u * (u * a.slope0 - t * a.slope1)));
}

static void branch_step(Plant *p, Branch *b, double drive, double h, double sense_lag, double sense_decay) {
    double w0 = b->blocking_v, is0 = b->secondary_a, ease = 1, k = b->per_share;
    if (b->rectify) ease = 1 / (1 + copysign(b->rectify, b->lamp_v - w0 + h / 2 * is0 * b->per_node_f));
    double path = path_siemens(b, ease, h / 2), shunt = k * k * (b->fault == FAULT_HIGH_TO_GROUND ? 1.0 : path);
    int stiff = b->node_f < shunt * STIFF_S;
    Span node = {stiff ? is0 / shunt : b->lamp_v - w0};
    tank_step(p, b, b->fault == FAULT_NO_TRANSFORMER ? 0 : drive, shunt, h);
    double w1 = b->blocking_v, is1 = b->secondary_a;
    node.v1 = b->lamp_v - w1;
    if (!stiff) node.slope0 = (is0 - shunt * node.v0) * b->per_node_f, node.slope1 = (is1 - shunt * node.v1) * b->per_node_f;

    double v2 = stiff ? (node.v0 * node.v0 + node.v0 * node.v1 + node.v1 * node.v1) / 3 : mean_square(node, h);
    double peak = crest(node, h), terminal_v2 = v2, terminal_peak = peak;
    Span terminal = node;
    if (b->per_blocking_f) {
        terminal = (Span){node.v0 + w0, node.slope0 + is0 * b->per_blocking_f, b->lamp_v, node.slope1 + is1 * b->per_blocking_f};
        terminal_v2 = mean_square(terminal, h), terminal_peak = crest(terminal, h);
        v2 *= k * k, peak *= k;
    }
    b->amps2 += path * path * v2 * h, b->volts2 += terminal_v2 * h;
    b->peak_a = greater(b->peak_a, path * peak), b->peak_v = greater(b->peak_v, terminal_peak);

    if (b->rectify && lamp_burns(&b->lamp)) v2 *= ease * ease;
    if (b->load_siemens == 0) lamp_step(&b->lamp, b->fault == FAULT_OPEN ? 0 : v2, h);
    /* The current at the terminals: that of a short too, as a probe on the lead would show. */
    b->lamp_a = path_siemens(b, ease, 0) * k * node.v1;
    arc_step(p, b, h);
    double returned = b->fault == FAULT_LOW_TO_GROUND ? 0 : b->lamp_a + b->stray_f * terminal.slope1;
    double in[CHANNELS] = {b->lamp_v + b->spike_v, returned, is1};
    if (b->has_dc) block_dc(b, in, h);
    sense_step(b, in, sense_lag, sense_decay);
}

static void plant_step(Plant *p, double h) {
    Supply *s = &p->supply;
    double rail_v = p->vin_v;
    Primary coil = {0};
    int imperfect = s->source_ohm || s->ripple_peak_v || s->drop_v;
    if (imperfect) {
        int g = bridge_gates(p), side = leg_is_open(g) ? 0 : !!(g & A_HI) - !!(g & B_HI);
        if (s->source_ohm) coil = primary(p);
        rail_v = supply_begin(s, p->vin_v, side * (coil.amps - h / 2 * coil.back), side * side * h / 2 * coil.per_henry, h);
    }
    double drive = bridge_step(p, rail_v, h), lags = h / p->sense_s, decay = lags > 8 ? 0 : exp(-lags);
    for (int i = 0; i < p->lamps; i++) branch_step(p, &p->branch[i], drive, h, (1 - decay) / lags, decay);
    if (!imperfect) return;
    /* The bridge passes on the power that it takes, and the body diodes give some back. */
    double side = drive / greater(greater(rail_v, fabs(drive)), 1e-3);
    supply_end(s, s->source_ohm ? side * (coil.amps + primary(p).amps) / 2 : 0, h);
}

/* The longest step that follows the plasma, a spike, saturation or a diode's turn-off closely enough. */
static int64_t plant_step_limit_ps(const Plant *p) {
    int64_t limit = 1000000;
    int busy = 0;
    for (const Branch *b = p->branch; b < p->branch + p->lamps; b++) {
        double shunt = path_siemens(b, 1, 0) * b->per_share * b->per_share;
        busy |= fabs(b->lamp_v) + 1e5 * fabs(b->secondary_a) + 1e3 * fabs(b->magnetizing_a) > 1;
        if (b->fault == FAULT_ARC || (shunt * 500e-9 > b->node_f && shunt * STIFF_S < b->node_f))
            limit = 200000;
        if (b->knee_a && fabs(b->magnetizing_a) + 1e-6 * p->vin_v * b->per_magnetizing_h > b->knee_a) limit = 200000;
    }
    if (!busy || !leg_is_open(bridge_gates(p))) return limit;
    Primary coil = primary(p);
    if (!p->push_pull && !p->clamped) return fabs(coil.amps) < 0.25 * p->lamps ? 56000 : 168000;
    /* While a diode conducts, go straight to where it turns off. */
    double slew = coil.per_henry * p->bridge_v - coil.back, least = p->push_pull ? 100000 : 56000;
    double ps = !p->clamped ? 250000 : coil.amps * slew < 0 ? -1e12 * coil.amps / slew : limit;
    return ps < least ? least : ps < limit ? (int64_t)ps : limit;
}
