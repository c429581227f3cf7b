/* The lamp: a conductance that grows while the voltage is above what sustains it, and decays
 * below. docs/plant.md gives the equations and says which figures are assumptions. */

#define SEED_SIEMENS 0.1e-6 /* where a discharge starts from; it carries no current */
#define MOST_SIEMENS 1e-4
#define PRIMED 0.3          /* afterglow above which a lamp lights with no delay */
#define RATED_A 6e-3

/* The conductance a short while from now */
static double lamp_siemens(const Lamp *l, double ahead_s) {
    return (l->plasma_siemens - SEED_SIEMENS) * (1 + l->growth_per_s * ahead_s);
}

static int lamp_burns(const Lamp *l) { return l->plasma_siemens > 4 * SEED_SIEMENS; }

static double breakdown_v(const Lamp *l) {
    double hot = l->relight_v;
    double cold = l->strike_v > hot ? l->strike_v : hot;
    return cold + (hot - cold) * l->afterglow;
}

/* Advance by h seconds, with a mean square of v2 across the lamp. */
INLINE void lamp_step(Lamp *l, double v2, double h) {
    double g = l->plasma_siemens, breakdown = breakdown_v(l);
    l->envelope_v2 += (v2 - l->envelope_v2) * (h * (1 / 50e-6));
    if (lamp_burns(l))
        l->afterglow += (1 - l->afterglow) * (h * (1 / 50e-6));
    else
        l->afterglow -= l->afterglow * h * l->per_afterglow_s;

    if (l->afterglow < PRIMED && g <= SEED_SIEMENS) {
        if (l->envelope_v2 > breakdown * breakdown) l->waited_s += h;
        if (l->waited_s <= l->strike_delay_s) return;
        l->waited_s = 0;
        l->afterglow = PRIMED + 0.1;
    }
    /* The sustaining voltage is above / below, which takes one division for both kinds of lamp. */
    double droop = 1 + l->slope_ohm * g, above = l->zero_current_v * g * g, below = droop * g * g;
    double per_plasma_s = l->per_plasma_s;
    /* With I = g * sustain, one pole on the square of I is the same law at another rate. */
    if (l->model == LAMP_LAG) per_plasma_s *= droop / 2;
    else above += (breakdown - l->zero_current_v) * (SEED_SIEMENS * SEED_SIEMENS) * droop;
    /* On a rising line, a small change of g is a large one of the current, which is what takes the time. */
    if (RARELY(l->slope_ohm < 0) && l->model == LAMP_PLASMA) per_plasma_s *= droop;
    double per_sustain = below / above, per_s = v2 * (per_plasma_s * per_sustain * per_sustain) - per_plasma_s;
    double growth = lesser(h * per_s, 0.5);
    l->growth_per_s = lesser(per_s, 0.5e6);
    g += g * growth * (1 + growth / 2);
    l->plasma_siemens = greater(SEED_SIEMENS, lesser(g, l->most_siemens));
}

/* Warm the glass for h seconds, and return the light: 1 at 6 mA and 25 degrees. */
static double lamp_light(Lamp *l, double rms_a, double h) {
    double share = rms_a / RATED_A;
    l->warmth_c += (20 * share - l->warmth_c) * h / l->warming_s;
    double glass_c = l->ambient_c + l->warmth_c;
    double mercury = (1 + exp((15 - 25) / 10.0)) / (1 + exp((15 - glass_c) / 10));
    return share * mercury * rms_a / (rms_a + 1e-3) * (RATED_A + 1e-3) / RATED_A;
}
