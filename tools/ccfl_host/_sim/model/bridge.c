/* The switches, with their body diodes and capacitance, and the supply that they draw on. */

#define RING_STEP_S 36e-9

/* A push-pull switch puts the supply across its half of the primary, as a bridge's diagonal does.
 * With both off, each body diode clamps the other half, as those of an open bridge would.
 * A half bridge does the same with half the supply: its two capacitors are one, in series with the
 * primary, from the middle of the supply. */
static int bridge_gates(const Plant *p) {
    int gates = p->gates & ~p->dead_gates;
    if (p->half_bridge) return gates == A_HI ? A_HI | B_LO : gates == A_LO ? B_HI | A_LO : 0;
    if (!p->push_pull) return gates;
    return gates == A_LO ? A_HI | B_LO : gates == B_LO ? B_HI | A_LO : 0;
}

static int leg_is_open(int gates) { return !(gates & (A_HI | A_LO)) || !(gates & (B_HI | B_LO)); }

/* The mean voltage across the bridge over the next step. An open leg swings as the primary
 * current charges its switches' capacitance, until a body diode catches it at a rail. */
static double open_leg_v(Plant *p, int g, Primary coil, double rail_v, double h) {
    double top = rail_v + p->diode_v, bottom = -p->diode_v, before = p->bridge_v;
    double a_least = g & A_HI ? rail_v : g & A_LO ? 0 : bottom;
    double b_least = g & B_HI ? rail_v : g & B_LO ? 0 : bottom;
    double a_most = g & (A_HI | A_LO) ? a_least : top;
    double b_most = g & (B_HI | B_LO) ? b_least : top;
    double node = p->lamps * p->leg_f / h;
    double free = (node * before - coil.amps + h * coil.back) / (node + h * coil.per_henry);
    double after = p->bridge_v = lesser(greater(free, a_least - b_most), a_most - b_least);
    p->clamped = after != free;
    double swinging = p->clamped ? lesser(1, node * fabs(after - before) / (fabs(coil.amps) + 1e-9)) : 0;
    return after + (before - after) * swinging / 2;
}

/* The same for two switches, which are open for long enough that the switches' capacitance rings
 * against the leakage, with a period of some 600 ns. The trapezoidal rule does not damp that. */
static double open_pair_v(Plant *p, Primary coil, double rail_v, double h) {
    double most_v = rail_v + p->diode_v, v = p->bridge_v, amps = coil.amps, sum_v = 0;
    double later_a = amps + h * (coil.per_henry * v - coil.back - h / 2 * coil.back_per_s);
    if (p->clamped && amps * v < 0 && later_a * v < 0) return p->bridge_v = copysign(most_v, v);
    int parts = 1 + (int)(h * (1 / RING_STEP_S));
    double dt = h / parts, node = p->lamps * p->leg_f / dt, drain = p->lamps * p->snubber_siemens / 2 + coil.per_henry * dt / 4;
    double ohm = 1 / (node + drain), kept = (node - drain) * ohm, back = coil.back + dt / 2 * coil.back_per_s;
    for (int i = 0; i < parts; i++, back += dt * coil.back_per_s) {
        double free = kept * v + ohm * (dt / 2 * back - amps), after = free, mean_v = (v + free) / 2;
        if ((p->clamped = fabs(free) > most_v)) {
            after = copysign(most_v, free);
            mean_v = after - (after - v) * lesser(1, fabs(after - v) / (fabs(free - v) + 1e-9)) / 2;
        }
        amps += dt * (coil.per_henry * mean_v - back), sum_v += mean_v, v = after;
    }
    p->bridge_v = v;
    return sum_v / parts;
}

/* The longest step that follows an open leg's swing, or its diode's turn-off, closely enough */
static double open_leg_limit_s(const Plant *p, Primary coil) {
    if (!p->clamped) return rests_open(p) ? 250e-9 : fabs(coil.amps) < 0.25 * p->lamps ? 56e-9 : 168e-9;
    /* While a diode conducts, go straight to where it turns off. */
    double slew = coil.per_henry * p->bridge_v - coil.back;
    return coil.amps * slew < 0 ? greater(rests_open(p) ? 100e-9 : 56e-9, -coil.amps / slew) : 1;
}

/* The charge that the supply gives in a step, in which `coulombs` pass the primaries and the bridge's
 * voltage moves on from `before_v`. The body diodes give some back. */
INLINE double drawn_coulombs(const Plant *p, int open, double side, double rail_v, double before_v, double mean_v, double coulombs, double h) {
    double moved_v = p->bridge_v - before_v;
    if (rests_open(p)) { /* what the snubber and the switches' capacitance do not supply, a switch or a diode does */
        if (open) side = copysign(p->half_bridge ? 0.5 : 1, mean_v);
        return side * (coulombs + p->lamps * (p->snubber_siemens * mean_v * h + p->leg_f * moved_v));
    }
    if (!open) return side * (coulombs + p->lamps * p->leg_f * moved_v);
    /* A diode that only lets the current freewheel does not reach the supply. */
    return fabs(mean_v) <= 1.001 * p->diode_v ? 0 : mean_v / greater(rail_v, fabs(mean_v)) * coulombs;
}

__attribute__((noinline)) static double vertex_a(double middle_a, double rise, double bulge, double h) {
    return fabs(middle_a + (bulge * bulge + rise * rise) / (4 * bulge * h));
}

/* The peak of a current over a step with no leg open, which may be long: that of the parabola with these ends and this charge */
INLINE double peak_a(double from_a, double to_a, double coulombs, double h) {
    double middle_a = (from_a + to_a) / 2, rise = (to_a - from_a) * h, bulge = 6 * (coulombs - middle_a * h);
    if (!RARELY(fabs(rise) < fabs(bulge))) return fabs(to_a);
    return greater(fabs(to_a), vertex_a(middle_a, rise, bulge, h));
}

/* Drive every tank for h seconds. An open leg takes several shorter steps. */
INLINE void bridge_step(Plant *p, Tanks *tanks, int lamps, int plain, int g, int open, double h) {
    int count = (lamps + 1) / 2;
    for (int i = 0; i < count; i++) tanks_load(&tanks[i], p, &p->branch[2 * i], 2 * i + 1 < lamps ? 2 : 1, plain);
    Supply *s = &p->supply;
    Primary coil = open || s->source_ohm ? primary(tanks, count) : (Primary){0};
    double swing = p->half_bridge ? 0.5 : 1, side = open ? 0 : swing * (!!(g & A_HI) - !!(g & B_HI));
    int imperfect = s->source_ohm || s->ripple_peak_v || s->drop_v;
    double rail_v = p->vin_v, drawn = 0, size_v = 0, turns = 0, before_v = p->bridge_v, amps = open ? 0 : primary_a(tanks, count);
    if (imperfect) rail_v = supply_begin(s, rail_v, side * (coil.amps - h / 2 * coil.back), side * side * h / 2 * coil.per_henry, h);
    for (const Branch *b = p->branch; b < p->branch + lamps; b++)
        size_v = greater(size_v, tank_size_v(b)), turns = greater(turns, b->turns);
    if (!open) p->clamped = 0, p->bridge_v = side * rail_v;

    for (double left_s = h; left_s > 1e-13;) {
        double step_s = open && (size_v > 1 || rests_open(p)) ? lesser(left_s, open_leg_limit_s(p, coil)) : left_s;
        double drive_v = !open ? p->bridge_v : rests_open(p) ? open_pair_v(p, coil, swing * rail_v, step_s) : open_leg_v(p, g, coil, rail_v, step_s);
        Pair passed = {0};
        for (Tanks *t = tanks; t < tanks + count; t++) {
            tanks_step(t, drive_v, size_v + turns * (fabs(drive_v) + fabs(t->series_v[0]) + fabs(t->series_v[t->halves == 2 ? 1 : 0])), step_s);
            passed += t->coupled * t->coulombs;
        }
        double coulombs = passed[0] + passed[1], after_a = primary_a(tanks, count);
        drawn += drawn_coulombs(p, open, side, rail_v, before_v, drive_v, coulombs, step_s);
        p->primary_peak_a = greater(p->primary_peak_a, open ? fabs(after_a) : peak_a(amps, after_a, coulombs, step_s));
        if (!open) break;
        left_s -= step_s, before_v = p->bridge_v;
        if (left_s > 0) coil = primary(tanks, count);
    }
    p->input_j += rail_v * drawn;
    for (int i = 0; i < lamps; i++) tanks_store(&tanks[i / 2], i % 2, &p->branch[i]);
    if (imperfect) supply_end(s, drawn / h, h);
}
