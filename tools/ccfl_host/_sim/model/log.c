/* The record of a run: gate edges, one row per cycle, and a stretch of waveform. */

static int cycle_words(const Plant *p) { return 2 + 5 * p->lamps + 3; }

static int log_is_full(const Core *c) {
    const Log *g = &c->log;
    return g->edge_count > LOG_SIZE - 2048 || (g->cycle_count + 512) * cycle_words(&c->plant) > 8 * LOG_SIZE;
}

void core_close_cycle(Core *c) {
    Log *g = &c->log;
    Plant *p = &c->plant;
    if (c->plant_ps > g->began_ps && (g->cycle_count + 1) * cycle_words(p) <= 8 * LOG_SIZE) {
        double h = (c->plant_ps - g->began_ps) * 1e-12, *row = g->cycles + g->cycle_count++ * cycle_words(p);
        /* The rows are dated as at the pins, so that each begins with its edge in the log. */
        double from_us = greater(0, g->began_ps - DRIVER_PS) * 1e-6;
        *row++ = from_us, *row++ = g->began_ps < DRIVER_PS ? greater(0, c->plant_ps - DRIVER_PS) * 1e-6 : h * 1e6;
        double flux_vs = 0;
        for (Branch *b = p->branch; b < p->branch + p->lamps; b++) {
            double amps = sqrt(b->amps2 / h);
            int is_lamp = b->load_siemens == 0 && b->fault != FAULT_SHORT;
            *row++ = amps * 1e3, *row++ = sqrt(b->volts2 / h), *row++ = b->peak_a * 1e3, *row++ = b->peak_v;
            *row++ = lamp_light(&b->lamp, is_lamp ? amps : 0, h);
            flux_vs = greater(flux_vs, b->peak_magnetizing_a * b->magnetizing_h);
            b->amps2 = b->volts2 = b->peak_a = b->peak_v = b->peak_magnetizing_a = 0;
        }
        *row++ = p->input_j / h, *row++ = p->primary_peak_a, *row++ = flux_vs * 1e6;
        p->input_j = p->primary_peak_a = 0;
    }
    g->began_ps = c->plant_ps;
    g->due_ps = c->plant_ps + g->nominal_ps;
    g->driven = 0;
}

INLINE void log_step(Core *c) {
    Log *g = &c->log;
    const Branch *p = c->plant.branch;
    if (c->plant_ps >= g->trace_from_ps && c->plant_ps < g->trace_until_ps && g->point_count < LOG_SIZE)
        g->points[g->point_count++] =
            (Point){c->plant_ps * 1e-6, p->lamp_a * 1e3, p->lamp_v, p->secondary_a * 1e3, c->plant.gates};
    if (c->plant_ps >= g->due_ps) core_close_cycle(c), g->streak = 0;
}

/* A cycle runs from one pulse of side A to the next. That of side B marks its middle, which tells
 * where the last cycle of a burst ends. */
static void log_rises(Core *c, int rising) {
    Log *g = &c->log;
    if (rising & (c->plant.push_pull ? A_LO : A_HI)) {
        core_close_cycle(c);
        g->driven = 1;
        g->due_ps += 2 * g->nominal_ps;
        if (g->trace_after && ++g->streak >= g->trace_after) {
            g->trace_from_ps = c->plant_ps, g->trace_until_ps = c->plant_ps + 4 * g->nominal_ps;
            g->trace_after = g->point_count = 0;
        }
    } else if (rising & (c->plant.push_pull ? B_LO : B_HI) && g->driven) {
        g->due_ps = c->plant_ps + (c->plant_ps - g->began_ps) * 9 / 8; /* with some slack */
    }
}

static void log_pins(Core *c, int gates) {
    Log *g = &c->log;
    if (g->edge_count < LOG_SIZE) g->edges[g->edge_count++] = (Edge){c->now_ps, gates};
}
