/* The power stage. A full bridge, a half bridge or a push-pull pair drives one branch for each
 * lamp: a tank, the lamp and three sense networks. A step holds each load's conductance, moves the
 * bridge and the tanks, and then lets the lamps and the sense networks follow. */

#define SHORT_OHM 2000.0
#define SPARK_GAP_V 330.0 /* the least that breaks down air */
#define STIFF_S 60e-9 /* a load that drains the parallel capacitor faster than this hides it */
#define SPIKE_S 1.5e-6
#define STILL_V 0.02 /* a tank that rings with less has come to rest */

/* With two switches, the primary is open between pulses. */
static int rests_open(const Plant *p) { return p->push_pull | p->half_bridge; }

/* Most plants are plain: whole, with a plasma for each load, and with nothing else of what is tested
 * here. The steps are compiled a second time for those, with `plain` set and so with no EXTRA. */
INLINE int is_plain(const Plant *p, int lamps) {
    for (const Branch *b = p->branch; b < p->branch + lamps; b++) {
        if (b->fault | b->has_dc | b->in_series || b->node_f < 1.5 * MOST_SIEMENS * STIFF_S) return 0;
        if (b->rectify || b->spike_v || b->knee_a || b->load_siemens || b->per_blocking_f) return 0;
    }
    return !p->pairs;
}

#define EXTRA(value) (plain ? 0 : (value))

#include "supply.c"
#include "sense.c"
#include "span.c"
#include "tank.c"
#include "bridge.c"

/* The share of the voltage that a lamp gets. A short takes one lamp out of a series pair. */
static double lamp_share(const Branch *b) { return b->in_series && b->fault != FAULT_SHORT ? 0.5 : 1; }

/* The conductance between the lamp's terminals. `ease` is 1 unless the lamp rectifies. */
INLINE double path_siemens(const Branch *b, int plain, double ease, double ahead_s) {
    if (plain) return lamp_siemens(&b->lamp, ahead_s);
    if (b->fault == FAULT_OPEN) return 0;
    double g = ease * (b->load_siemens > 0 ? b->load_siemens : lamp_siemens(&b->lamp, ahead_s));
    if (b->in_series) return g * lamp_share(b);
    return b->fault == FAULT_SHORT ? g + 1 / SHORT_OHM : g;
}

/* A loose contact sparks once in each half cycle, and throws a spike into the divider. */
static void arc_step(Plant *p, Branch *b, double h) {
    if (b->spike_v != 0) b->spike_v = fabs(b->spike_v) < 1 ? 0 : b->spike_v * decay_over(h / SPIKE_S);
    int side = b->lamp_v > 0 ? 1 : -1;
    if (b->fault != FAULT_ARC || side == b->sparked || fabs(b->lamp_v) < SPARK_GAP_V) return;
    b->sparked = side;
    b->spike_v = side * p->arc_v;
    p->arcs++;
}

/* The load over a step */
typedef struct { double ease, path_siemens; } Load;

INLINE Load branch_begin(Branch *b, int plain, double h) {
    double ease = 1;
    if (EXTRA(b->rectify)) ease /= 1 + copysign(b->rectify, b->lamp_v - b->blocking_v + h / 2 * b->secondary_a * b->per_node_f);
    double path = path_siemens(b, plain, ease, h / 2);
    b->shunt = plain ? path : b->per_share * b->per_share * (b->fault == FAULT_HIGH_TO_GROUND ? 1.0 : path);
    return (Load){ease, path};
}

/* The branch's tank is half i of t. */
INLINE void branch_end(Plant *p, Branch *b, int plain, Load load, const Tanks *t, int i, double h, double lag, double decay) {
    const Seen *terminal = EXTRA(t->ballasted) ? &t->terminal : &t->node;
    double ease = load.ease, path = load.path_siemens, k = plain ? 1 : b->per_share, v2_s = k * k * greater(0, t->node.v2_s[i]);
    b->amps2 += path * path * v2_s, b->volts2 += greater(0, terminal->v2_s[i]);
    b->peak_a = greater(b->peak_a, path * k * t->node.peak_v[i]), b->peak_v = greater(b->peak_v, terminal->peak_v[i]);

    double v2 = v2_s * (1 / h);
    if (EXTRA(b->in_series)) v2 *= lamp_share(b) * lamp_share(b);
    if (EXTRA(b->rectify) && lamp_burns(&b->lamp)) v2 *= ease * ease;
    if (EXTRA(b->load_siemens) == 0) lamp_step(&b->lamp, EXTRA(b->fault) == FAULT_OPEN ? 0 : v2, h);
    /* The current at the terminals: that of a short too, as a probe on the lead would show. */
    b->lamp_a = path_siemens(b, plain, ease, 0) * k * (b->lamp_v - EXTRA(b->blocking_v));
    if (!plain) arc_step(p, b, h);
    double returned = EXTRA(b->fault) == FAULT_LOW_TO_GROUND ? 0 : b->lamp_a + b->stray_f * terminal->slope[i];
    double in[CHANNELS] = {b->lamp_v + EXTRA(b->spike_v), returned, EXTRA(t->joined) ? (t->secondary_a[0] + t->secondary_a[1]) / 2 : b->secondary_a};
    block_dc(p, b, in, EXTRA(b->has_dc), h);
    sense_step(b, in, lag, decay);
}

static void branch_rest(const Plant *p, Branch *b, double h) {
    double in[CHANNELS] = {0};
    b->lamp_v = b->blocking_v = b->spike_v = b->lamp_a = b->secondary_a = b->magnetizing_a = 0;
    if (b->load_siemens == 0) lamp_step(&b->lamp, 0, h);
    block_dc(p, b, in, b->has_dc, h);
    sense_step(b, in, 0, 0);
}

/* Whether nothing will move until a switch does */
static int is_still(const Plant *p) {
    if (rests_open(p) ? p->gates : p->gates & (A_HI | B_HI)) return 0;
    for (const Branch *b = p->branch; b < p->branch + p->lamps; b++) {
        double pull_v = leg_is_open(p->gates) ? 0 : b->turns * fabs(b->series_v);
        if (tank_size_v(b) + pull_v > STILL_V || lamp_burns(&b->lamp)) return 0;
    }
    return 1;
}

INLINE void moving_step(Plant *p, int lamps, int plain, double h) {
    Load loads[LAMPS];
    Tanks tanks[(LAMPS + 1) / 2];
    for (int i = 0; i < lamps; i++) loads[i] = branch_begin(&p->branch[i], plain, h);
    int gates = bridge_gates(p);
    if (leg_is_open(gates)) bridge_step(p, tanks, lamps, plain, gates, 1, h);
    else bridge_step(p, tanks, lamps, plain, gates, 0, h);
    double decay = decay_over(h * (1 / p->sense_s)), lag = (1 - decay) * (p->sense_s * (1 / h));
    for (int i = 0; i < lamps; i++) branch_end(p, &p->branch[i], plain, loads[i], &tanks[i / 2], i % 2, h, lag, decay);
    p->still = fabs(p->branch->lamp_v) < STILL_V && is_still(p);
}

static void still_step(Plant *p, double h) {
    for (Branch *b = p->branch; b < p->branch + p->lamps; b++) branch_rest(p, b, h);
    supply_begin(&p->supply, p->vin_v, 0, 0, h), supply_end(&p->supply, 0, h);
}

INLINE void plant_step(Plant *p, int lamps, int plain, double h) {
    if (p->still) still_step(p, h); else moving_step(p, lamps, plain, h);
    if (p->shared) rectify_step(p, h);
}

/* The longest step that follows the plasma, a spike or saturation closely enough */
INLINE int64_t plant_step_limit_ps(const Plant *p, int lamps, int plain) {
    if (p->still) return 5000000;
    for (const Branch *b = p->branch; b < p->branch + lamps; b++) {
        double k = plain ? 1 : b->per_share, shunt = path_siemens(b, plain, 1, 0) * k * k;
        int near_knee = EXTRA(b->knee_a) && fabs(b->magnetizing_a) + 1e-6 * p->vin_v * b->per_magnetizing_h > b->knee_a;
        if (RARELY(EXTRA(b->fault) == FAULT_ARC || near_knee || (shunt * 500e-9 > b->node_f && (plain || shunt * STIFF_S < b->node_f)))) return 200000;
    }
    return 1000000;
}
