/* A pulse generator on the gate pins, in place of the Pico. It shows what the plant can do alone. */

static void hold_gates(Core *c, int gates, int64_t ps) {
    if (ps <= 0) return;
    for (int i = 0; i < GATES; i++) {
        if (c->gate_pin[i] < 0) continue;
        c->function[c->gate_pin[i]] = FUNCTION_SIO;
        c->sio_out = with_pin(c->sio_out, c->gate_pin[i], gates >> i & 1);
    }
    core_update_pins(c);
    core_run(c, c->now_ps + ps, 0);
}

/* Between its pulses a full bridge shorts the primary through both low sides. */
static void half_cycle(Core *c, int second, int64_t half_ps, int64_t width_ps, int64_t dead_ps) {
    const Plant *p = &c->plant;
    if (rests_open(p)) {
        hold_gates(c, p->push_pull ? (second ? B_LO : A_LO) : (second ? A_LO : A_HI), width_ps);
        hold_gates(c, 0, half_ps - width_ps);
        return;
    }
    int low = second ? A_LO : B_LO;
    hold_gates(c, low, dead_ps);
    hold_gates(c, low | (second ? B_HI : A_HI), width_ps);
    hold_gates(c, low, dead_ps);
    hold_gates(c, A_LO | B_LO, half_ps - width_ps - 2 * dead_ps);
}

/* Play whole cycles of one width. After a half cycle that passes `cut_v`, all switches stay off
 * for the rest of them. Returns whether that happened. */
int open_loop_play(Core *c, int cycles, int64_t half_ps, int64_t width_ps, int64_t dead_ps, double cut_v) {
    int cut = 0;
    for (int half = 0; half < 2 * cycles; half++) {
        if (cut) hold_gates(c, 0, half_ps); else half_cycle(c, half & 1, half_ps, width_ps, dead_ps);
        core_settle(c);
        for (int i = 0; i < c->plant.lamps; i++) cut |= c->plant.branch[i].peak_v > cut_v;
    }
    return cut;
}
